//! Generates the C header into the build directory. A test compares it with the committed one.

use std::error::Error;
use std::path::PathBuf;

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    // The tests compile C for the same target.
    println!("cargo::rustc-env=REGOPT_TARGET={}", std::env::var("TARGET")?);
    let mut config = cbindgen::Config::from_file("cbindgen.toml")?;
    let mut version = String::new();
    for part in ["MAJOR", "MINOR", "PATCH"] {
        let number = std::env::var(format!("CARGO_PKG_VERSION_{part}"))?;
        version += &format!("\n#define REGOPT_VERSION_{part} {number}");
    }
    config.after_includes = Some(version);
    let header =
        cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs").generate()?;
    header.write_to_file(PathBuf::from(std::env::var("OUT_DIR")?).join("regopt.h"));
    Ok(())
}
