//! The log of a handle that has no log callback.
//!
//! It goes through C's `stdout`, and not Rust's, so that it keeps its place among the lines that the
//! host prints.

use super::failure::Message;
use crate::Outcome;
use libc::FILE;

/// Prints a line. A standard output that is closed or full is no reason to stop a solve.
pub fn print_line(line: &str) -> Outcome {
    let text = Message::default();
    text.set(line);
    // The flush shows progress as it happens, and leaves nothing to raise SIGPIPE at the exit.
    // SAFETY: the text ends with a zero, and the stream is C's own or null.
    without_sigpipe(|| unsafe {
        libc::puts(text.as_ptr());
        libc::fflush(stream());
    });
    Ok(())
}

/// C's `stdout`, which is a macro for something else on each system.
#[cfg(any(target_os = "linux", target_vendor = "apple", target_os = "freebsd"))]
fn stream() -> *mut FILE {
    unsafe extern "C" {
        #[cfg_attr(not(target_os = "linux"), link_name = "__stdoutp")]
        static mut stdout: *mut FILE;
    }
    // SAFETY: the C library sets this pointer before the program starts.
    unsafe { stdout }
}

#[cfg(windows)]
fn stream() -> *mut FILE {
    unsafe extern "C" {
        fn __acrt_iob_func(index: libc::c_uint) -> *mut FILE;
    }
    // SAFETY: the standard streams have the indices 0 to 2.
    unsafe { __acrt_iob_func(1) }
}

/// Where the name is not known, null makes `fflush` flush every stream.
#[cfg(not(any(target_os = "linux", target_vendor = "apple", target_os = "freebsd", windows)))]
fn stream() -> *mut FILE {
    std::ptr::null_mut()
}

/// Runs `write` so that a pipe with no reader makes it fail, and does not end the process.
/// The signal goes to the thread that writes, so that thread blocks it and then takes it.
#[cfg(all(unix, not(target_vendor = "apple")))]
fn without_sigpipe(write: impl FnOnce()) {
    // SAFETY: a signal set is plain bits, and each call gets pointers to sets that are live.
    unsafe {
        let [mut sigpipe, mut mask, mut pending] = std::mem::zeroed::<[libc::sigset_t; 3]>();
        let mut is_pending = || {
            libc::sigpending(&mut pending) == 0 && libc::sigismember(&pending, libc::SIGPIPE) == 1
        };
        libc::sigemptyset(&mut sigpipe);
        libc::sigaddset(&mut sigpipe, libc::SIGPIPE);
        libc::pthread_sigmask(libc::SIG_BLOCK, &sigpipe, &mut mask);
        // One that is pending already is the host's.
        let was_pending = is_pending();
        write();
        if !was_pending && is_pending() {
            let no_wait: libc::timespec = std::mem::zeroed();
            libc::sigtimedwait(&sigpipe, std::ptr::null_mut(), &no_wait);
        }
        libc::pthread_sigmask(libc::SIG_SETMASK, &mask, std::ptr::null_mut());
    }
}

/// On Apple's systems any thread may get the signal, but a descriptor can be told not to raise it.
#[cfg(target_vendor = "apple")]
fn without_sigpipe(write: impl FnOnce()) {
    // SAFETY: the stream is C's own, and these commands take no pointers.
    unsafe {
        let descriptor = libc::fileno(stream());
        let was_off = libc::fcntl(descriptor, libc::F_GETNOSIGPIPE) == 1;
        libc::fcntl(descriptor, libc::F_SETNOSIGPIPE, 1);
        write();
        libc::fcntl(descriptor, libc::F_SETNOSIGPIPE, libc::c_int::from(was_off));
    }
}

#[cfg(not(unix))]
fn without_sigpipe(write: impl FnOnce()) {
    write();
}
