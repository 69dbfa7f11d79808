//! The stopping tests on f = x²/2, whose least subgradient is |x|.

use super::{CertifiedTest, Evidence, Limits, StoppingTest, SubproblemTest};
use crate::methods::layout::Layout;
use crate::methods::presets::Preset;
use crate::methods::report::Status;
use crate::methods::settings::Unset;
use crate::methods::testing::Example;
use crate::regularizer::Ball;

const AT_START: Evidence = Evidence { measure: 1.0, is_start: true, has_nothing_to_gain: false };
/// What √(ξ/ν) says once the region has collapsed.
const COLLAPSED: Evidence = Evidence { measure: 0.0, is_start: false, ..AT_START };

/// Whether `test` is met at `x`, in a solve that started from 1.
fn is_met(test: &mut dyn StoppingTest, unset: Unset, x: f64, evidence: Evidence) -> bool {
    let mut ask = |x: f64, evidence: Evidence| {
        let mut example = Example::new(Preset::Default, 0.0, x);
        example.settings.unset = unset;
        test.forget_iterate();
        example.with_context(|mut context| test.is_met(&mut context, evidence).unwrap())
    };
    assert!(!ask(1.0, AT_START));
    ask(x, evidence)
}

#[test]
fn a_collapsed_region_is_no_proof_in_any_preset() {
    for preset in [Preset::Default, Preset::Paper, Preset::Reference] {
        let test = &mut CertifiedTest::new(&Layout::example(preset));
        assert!(!is_met(test, Unset::default(), 1e-6, COLLAPSED));
        assert!(is_met(test, Unset::default(), 1e-8, COLLAPSED));
    }
}

#[test]
fn the_gain_test_stands_in_only_for_a_tolerance_that_is_not_set() {
    let test = &mut CertifiedTest::new(&Layout::example(Preset::Default));
    let passed = Evidence { has_nothing_to_gain: true, ..COLLAPSED };
    let (both, one) = (Unset { atol: true, rtol: true }, Unset { atol: true, rtol: false });
    assert!(!is_met(test, both, 1e-12, COLLAPSED));
    assert!(is_met(test, both, 1e-3, passed));
    assert!(!is_met(test, one, 1e-3, passed));
}

#[test]
fn a_subproblem_checks_the_subgradient_only_without_an_outer_ball() {
    let test = |ball| SubproblemTest::new(&Layout::example(Preset::Default), ball, 0.0);
    assert!(!is_met(&mut test(Ball::ALL), Unset::default(), 0.5, COLLAPSED));
    assert!(is_met(&mut test(Ball { radius: 0.5, ..Ball::ALL }), Unset::default(), 0.5, COLLAPSED));
}

#[test]
fn the_user_outranks_a_limit_which_outranks_a_stall() {
    let reached = |user: bool, max_iter: u64| {
        let mut example = Example::new(Preset::Default, 0.0, 1.0);
        example.settings.max_iter = max_iter;
        let limits = Limits { user: Ok(user), is_unbounded: false, has_stalled: true };
        example.with_context(|context| limits.reached(&context).unwrap())
    };
    assert_eq!(reached(true, 0), Some(Status::User));
    assert_eq!(reached(false, 0), Some(Status::MaxIter));
    assert_eq!(reached(false, 1), Some(Status::SmallStep));
}
