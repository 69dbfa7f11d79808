//! Compiles the C programs in `tests/c`, links them to this build's shared library, and runs them.
#![cfg(target_os = "linux")]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn compiler(standard: &str) -> Command {
    let mut command = cc::Build::new()
        .cargo_metadata(false)
        .target(env!("REGOPT_TARGET"))
        .host(env!("REGOPT_TARGET"))
        .opt_level(1)
        .std(standard)
        .include(Path::new(ROOT).join("include"))
        .get_compiler()
        .to_command();
    command.args(["-Wall", "-Wextra", "-pedantic-errors", "-Werror"]);
    command
}

fn succeed(command: &mut Command) -> Output {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{command:?}: {}\n{}", output.status, text.concat());
    output
}

fn sources(folder: &str, wanted: impl Fn(&str) -> bool) -> Vec<PathBuf> {
    let entries = fs::read_dir(Path::new(ROOT).join(folder)).unwrap().map(Result::unwrap);
    let is_wanted = |name: &str| name.ends_with(".c") && wanted(name);
    let mut paths: Vec<_> = entries
        .filter(|entry| entry.file_name().to_str().is_some_and(is_wanted))
        .map(|entry| entry.path())
        .collect();
    paths.sort();
    paths
}

fn build_and_run(name: &str, sources: &[PathBuf]) {
    // Cargo puts the library that it built for the tests beside them.
    let library = std::env::current_exe().unwrap().with_file_name("libregopt.so");
    let program = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    succeed(
        compiler("c11")
            .args(["-D_POSIX_C_SOURCE=200809L", "-pthread"])
            .args(sources)
            .arg(library)
            .args(["-lm", "-o"])
            .arg(&program),
    );
    let output = succeed(&mut Command::new(program));
    let printed = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(printed.lines().count(), 1, "more than the summary was printed:\n{printed}");
}

#[test]
fn the_harness_passes() {
    build_and_run("harness", &sources("tests/c", |_| true));
}

#[test]
fn the_host_survives_memory_caps_forks_closed_pipes_and_small_stacks() {
    let shared = sources("tests/c", |name| ["harness.c", "fixtures.c"].contains(&name));
    build_and_run("process", &[shared, sources("tests/c/process", |_| true)].concat());
}

#[test]
fn the_harness_calls_every_function() {
    let header = fs::read_to_string(Path::new(ROOT).join("include/regopt.h")).unwrap();
    let read = |path| fs::read_to_string(path).unwrap();
    let with_good_input: String =
        sources("tests/c", |name| name != "bad_input.c").into_iter().map(read).collect();
    let functions: Vec<_> = header
        .split_whitespace()
        .filter_map(|word| word.trim_start_matches('*').split_once('('))
        .filter(|(name, _)| name.starts_with("regopt_"))
        .collect();
    assert!(functions.len() > 50);
    for (name, _) in functions {
        assert!(with_good_input.contains(&format!("{name}(")), "no test calls {name}");
    }
}

#[test]
fn the_header_is_strict_c99() {
    let header = Path::new(ROOT).join("include/regopt.h");
    succeed(compiler("c99").args(["-fsyntax-only", "-x", "c"]).arg(header));
}
