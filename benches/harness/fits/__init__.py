"""The parts of the section `fits`, whose derivatives come as matrices or by differences."""
