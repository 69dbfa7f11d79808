//! Committed files that the source generates. `make generated` rewrites them.

fn assert_current(path: &str, generated: &str) {
    let path = format!("{}/{path}", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("REGOPT_REGENERATE").is_some() {
        std::fs::write(&path, generated).unwrap();
    }
    assert!(
        std::fs::read_to_string(&path).unwrap() == generated,
        "{path} is stale: run `make generated`"
    );
}

#[test]
fn the_header_is_current() {
    assert_current("include/regopt.h", include_str!(concat!(env!("OUT_DIR"), "/regopt.h")));
}

#[test]
fn the_options_page_is_current() {
    assert_current("docs/options.md", &regopt::options_manual());
}
