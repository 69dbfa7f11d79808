//! What only a bug can reach from C: a panic inside a call.

use super::failure::Attempt;
use super::handle::guard_without_handle;
use super::types::REGOPT_ERROR_INTERNAL;
use crate::kernels::Executor;
use std::process::Command;

fn panic_on_a_worker() -> Attempt {
    const LONG_ENOUGH_TO_SHARE: usize = 1 << 20;
    let mut executor = Executor::default();
    executor.prepare(2, LONG_ENOUGH_TO_SHARE, 0)?;
    executor.each(LONG_ENOUGH_TO_SHARE, (), |_, ()| panic!("inside the library, on a worker"));
    Ok(())
}

/// Only another process can see what is printed, so the test runs itself again.
#[test]
fn a_panic_is_an_error_and_only_those_of_the_host_print() {
    const IS_CHILD: &str = "REGOPT_PANICKING_CHILD";
    if std::env::var_os(IS_CHILD).is_some() {
        assert_eq!(guard_without_handle(|| panic!("inside the library")), REGOPT_ERROR_INTERNAL);
        assert_eq!(guard_without_handle(panic_on_a_worker), REGOPT_ERROR_INTERNAL);
        assert!(std::panic::catch_unwind(|| panic!("in the host")).is_err());
        return;
    }
    let child = Command::new(std::env::current_exe().unwrap())
        .args(["a_panic_is_an_error", "--nocapture"])
        .env(IS_CHILD, "1")
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&child.stderr);
    assert!(child.status.success(), "{printed}");
    assert!(printed.contains("in the host") && !printed.contains("inside the"), "{printed}");
}
