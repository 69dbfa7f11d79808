//! Keeps the panics that the C boundary catches from being printed.
//!
//! Rust prints a panic before anything can catch it, and only the process-wide panic hook can
//! prevent that. The hook here passes on every panic but those of a muted thread, so a Rust program
//! that links the library keeps its own reports.

use std::cell::Cell;
use std::sync::Once;

thread_local! {
    static IS_MUTED: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread's panics are kept from being printed.
pub fn is_muted() -> bool {
    IS_MUTED.get()
}

/// Mutes this thread's panics or lets them print, and returns the setting that was in force.
pub fn set_muted(is_muted: bool) -> bool {
    static HOOK: Once = Once::new();
    // Rust does not let a thread change the hook while it unwinds.
    if is_muted && !HOOK.is_completed() && !std::thread::panicking() {
        HOOK.call_once(install_hook);
    }
    IS_MUTED.replace(is_muted)
}

fn install_hook() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !is_muted() {
            report(panic);
        }
    }));
}
