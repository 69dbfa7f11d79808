//! Typed options, and their agreement with the named ones.

use crate::support::*;
use regopt::options::{Hessian, Method, NormMethod, Preset, Region, Subsolver};
use regopt::{Error, Options, Solver, Status};

#[test]
fn typed_and_named_options_are_the_same() {
    let options = Options::new()
        .preset(Preset::Paper)
        .method(Method::Tr)
        .hessian(Hessian::Lsr1)
        .subsolver(Subsolver::R2dh)
        .region(Region::L2)
        .norm_method(NormMethod::Power)
        .al_method(Method::Lmtr)
        .atol(1e-6)
        .memory(3)
        .max_iter(20)
        .max_eval(u64::MAX)
        .warm_start(true);
    let (mut typed, mut named) = (rosenbrock_solver(), rosenbrock_solver());
    typed.set_options(&options).unwrap();
    for (name, value) in [
        ("preset", "paper"),
        ("method", "tr"),
        ("hessian", "lsr1"),
        ("subsolver", "r2dh"),
        ("region", "l2"),
        ("norm_method", "power"),
        ("al_method", "lmtr"),
    ] {
        named.set_string(name, value).unwrap();
        assert_eq!(typed.get_string(name), Ok(value));
    }
    for (name, value) in [("memory", 3), ("max_iter", 20), ("max_eval", -1), ("warm_start", 1)] {
        named.set_int(name, value).unwrap();
        assert_eq!(typed.get_int(name), Ok(value));
    }
    named.set_real("atol", 1e-6).unwrap();
    assert_eq!(named.options(), &options);

    let (mut x, mut y) = (START, START);
    assert_eq!(typed.slices().solve(&mut x).unwrap().status, Status::MaxIter);
    named.slices().solve(&mut y).unwrap();
    assert_eq!(x, y);
}

/// Setting a row of the page by name sets the field of that name, and passes the typed setter.
#[test]
fn every_option_and_choice_of_the_manual_has_its_field() {
    let page = regopt::options_manual();
    let rows =
        page.split("## Results").next().unwrap().lines().filter(|row| row.starts_with("| `"));
    let mut count = 0;
    for row in rows {
        let cells: Vec<_> = row.split('|').map(|cell| cell.trim_matches([' ', '`'])).collect();
        let (name, mut solver) = (cells[1], Solver::new(1).unwrap());
        match cells[2] {
            "real" => solver.set_real(name, 0.5).or_else(|_| solver.set_real(name, 2.0)).unwrap(),
            "int" => solver.set_int(name, 1).unwrap(),
            _ => {
                for choice in cells[3].strip_prefix("one of ").unwrap().split(", ") {
                    solver.set_string(name, choice).unwrap();
                    let shown = format!("{:?}", solver.options()).to_lowercase();
                    assert_eq!(shown, format!("options {{ {name}: {choice}, .. }}"));
                }
            }
        }
        assert!(format!("{:?}", solver.options()).starts_with(&format!("Options {{ {name}: ")));
        let mut other = Solver::new(1).unwrap();
        other.set_options(solver.options()).unwrap();
        assert_eq!(other.options(), solver.options());
        solver.reset_option(Some(name)).unwrap();
        assert_eq!(solver.options(), &Options::new());
        count += 1;
    }
    assert!(count >= 42);
}

#[test]
fn a_bad_value_is_named_and_changes_nothing() {
    let mut solver = Solver::new(1).unwrap();
    solver.set_options(&Options::new().rtol(0.5)).unwrap();
    let good = || Options::new().preset(Preset::Paper);
    for (name, bad) in [
        ("atol", good().atol(-1.0)),
        ("eta1", good().eta1(f64::NAN)),
        ("memory", good().memory(0)),
        ("threads", good().threads(usize::MAX)),
        ("al_method", good().al_method(Method::Al)),
    ] {
        let error = solver.set_options(&bad).unwrap_err();
        assert!(matches!(&error, Error::OutOfRange(text) if text.contains(name)), "{error}");
        assert_eq!(solver.options(), &Options::new().rtol(0.5));
    }
    solver.set_options(&good()).unwrap();
    assert_eq!(solver.options(), &good().rtol(0.5));
}

#[test]
fn an_unknown_choice_fails_to_parse_as_it_fails_by_name() {
    let by_name = Solver::new(1).unwrap().set_string("hessian", "BFGS").unwrap_err();
    assert_eq!("BFGS".parse::<Hessian>(), Err(by_name));
}
