use super::*;
use crate::regularizer::operator::total_variation::TotalVariation;

#[test]
fn prox_has_a_dual_certificate() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..20_000 {
        let len = rng.usize(..30);
        let nu = [0.0, 1e-20, 1e-9, 0.1, 0.5, 1.0, 4.0, 1e100][rng.usize(..8)];
        let mut q = vector(&mut rng, len);
        if rng.bool() {
            q.iter_mut().for_each(|entry| *entry = entry.round());
        }
        let z = prox(&mut TotalVariation::new(len, 1.0).unwrap(), &q, nu, None);
        let mut dual = 0.0;
        for i in 0..len {
            dual += z[i] - q[i];
            let error = match z.get(i + 1).map(|next| next - z[i]) {
                None => dual.abs(),
                Some(jump) if jump.abs() < 1e-15 => dual.abs() - nu,
                Some(jump) => (dual - nu.copysign(jump)).abs(),
            };
            assert!(error < 3e-14, "{q:?} {nu}");
        }
    }
}

#[test]
fn long_runs_are_recovered_to_an_ulp_and_exactly_flat() {
    let (mut rng, len) = (Rng::with_seed(2), 100_000);
    let levels = vector(&mut rng, len);
    for (run, nu) in [(3, 1e-9), (5000, 1e-9), (5000, 1e-5), (100, 0.1)] {
        let x: Vec<f64> = (0..len).map(|i| 10.0 + levels[i / run]).collect();
        let mut q = x.clone();
        for i in 1..len {
            let jump = x[i] - x[i - 1];
            let dual = nu * if jump == 0.0 { 1.8 * rng.f64() - 0.9 } else { jump.signum() };
            q[i - 1] -= dual;
            q[i] += dual;
        }
        let z = prox(&mut TotalVariation::new(len, 1.0).unwrap(), &q, nu, None);
        assert!((0..len).all(|i| (z[i] - x[i]).abs() < 2e-15 && z[i] == z[i - i % run]));
    }
}

#[test]
fn decrease_does_not_cancel() {
    let mut rng = Rng::with_seed(3);
    for len in 0..40 {
        let mut variation = TotalVariation::new(len, 0.7).unwrap();
        check_decrease(&mut variation, &vector(&mut rng, len), &vector(&mut rng, len));
    }
}
