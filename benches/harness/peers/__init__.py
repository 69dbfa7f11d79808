"""The peers that are called from Python on the C problems, each as a program of its own."""
