//! The bandwidth of the prox and reduction kernels, against a plain triad in the same run.
//! Each line has a name, GB/s, and the fraction of the triad's. Bytes are those read and written.

use ndarray::{aview_mut1, aview1};
use regopt::kernels::shrink::{self, BoxProblem, Shrink};
use regopt::kernels::{Executor, Values};
use regopt::{Regularizer, Solver};
use std::hint::black_box;
use std::time::Instant;

/// Long enough that a vector, of 16 MB, comes from memory.
const N: usize = 2_000_000;
/// Kernels take turns on this many sets of vectors, so that none finds its data in a cache.
const SETS: usize = 6;
/// Each kernel is timed this often, and the median counts.
const ROUNDS: usize = 30;

struct Vectors {
    x: Vec<f64>,
    g: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    z: Vec<f64>,
}

type Kernel<'k> = Box<dyn FnMut(&mut Vectors) + 'k>;

fn cauchy_step(executor: &Executor, penalty: Shrink, is_bounded: bool, v: &mut Vectors) {
    let (x, g, lower, upper) = (&v.x, &v.g, &v.lower, &v.upper);
    black_box(executor.local_sums(N, &mut v.z[..], |slab, z| {
        let side = |bounds, none| Values::or(is_bounded.then(|| slab.of(bounds)), none);
        let problem = BoxProblem {
            from: slab.of(x),
            gradient: slab.of(g),
            diagonal: Values::Same(1.0),
            scale: 2.0,
            shift: 0.0,
            weights: Values::Same(1.0),
            lower: side(lower, f64::NEG_INFINITY),
            upper: side(upper, f64::INFINITY),
            center: None,
            radius: 1.0,
            damping: 0.0,
        };
        shrink::minimize::<true>(slab.arch, penalty, &problem, z).to_array()
    }));
}

fn public_prox(h: Regularizer) -> regopt::Result<Kernel<'static>> {
    let mut solver = Solver::new(N)?;
    solver.set_regularizer(h)?;
    Ok(Box::new(move |v| {
        let outcome = solver.prox(aview1(&v.x), 0.5, (None, None), aview_mut1(&mut v.z));
        assert!(outcome.is_ok());
    }))
}

fn triad(v: &mut Vectors) {
    v.z.iter_mut().zip(&v.x).zip(&v.g).for_each(|((z, x), g)| *z = x + 3.0 * g);
}

fn main() -> regopt::Result<()> {
    let mut executor = Executor::default();
    executor.prepare(1, N, 0)?;
    let (executor, l1) = (&executor, Shrink::Elastic(0.3, 0.0));
    // A name, the number of vectors that it reads or writes, and the kernel.
    let mut kernels: Vec<(&str, usize, Kernel)> = vec![
        ("triad", 3, Box::new(triad)),
        ("l1 step with its sums", 3, Box::new(|v| cauchy_step(executor, l1, false, v))),
        ("l1 step within bounds", 5, Box::new(|v| cauchy_step(executor, l1, true, v))),
        (
            "l0 step with its sums",
            3,
            Box::new(|v| cauchy_step(executor, Shrink::L0(0.1), false, v)),
        ),
        ("regopt_prox for l1", 2, public_prox(Regularizer::L1(0.3))?),
        ("dot product", 2, Box::new(|v| drop(black_box(executor.dot(&v.x, &v.g))))),
        (
            "largest difference",
            2,
            Box::new(|v| drop(black_box(executor.distance_inf(&v.x, Values::Each(&v.g))))),
        ),
        (
            "slope and length of a step",
            3,
            Box::new(|v| drop(black_box(executor.slope_and_squared_norm(&v.g, &v.x, &v.z)))),
        ),
    ];
    let random = |offset: f64| (0..N).map(|_| fastrand::f64() + offset).collect();
    let new_set = |_| Vectors {
        x: random(-0.5),
        g: random(-0.5),
        lower: random(-1.5),
        upper: random(0.5),
        z: random(0.0),
    };
    let mut sets: Vec<Vectors> = (0..SETS).map(new_set).collect();
    let (mut seconds, mut turn) = (vec![Vec::new(); kernels.len()], 0);
    for _ in 0..ROUNDS {
        for ((_, _, kernel), seconds) in kernels.iter_mut().zip(&mut seconds) {
            turn += 1;
            let start = Instant::now();
            kernel(black_box(&mut sets[turn % SETS]));
            seconds.push(start.elapsed().as_secs_f64());
        }
    }
    seconds.iter_mut().for_each(|times| times.sort_by(f64::total_cmp));
    let speed = |k: usize| (8 * N * kernels[k].1) as f64 / seconds[k][ROUNDS / 2] / 1e9;
    for (k, (name, ..)) in kernels.iter().enumerate() {
        println!("{name}\t{:.1}\t{:.2}", speed(k), speed(k) / speed(0));
    }
    Ok(())
}
