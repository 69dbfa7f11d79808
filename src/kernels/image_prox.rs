//! Primal-dual iterations for the prox of an image's total variation within bounds.
//!
//! The prox of t·λ·TV at q is clip(q − tDᵀp) for the right dual p, which has one pair of norm at most λ
//! for each pixel. An iteration updates the image from p, and then p from the differences D of the
//! image. Each works on one column at a time, and the next follows one column behind it, so that
//! the columns are still in the cache.

use super::Values;
use super::real::Real;
use super::simd::{splat, sweep, with_simd};
use crate::error::Result;
use crate::memory::Aligned;
use pulp::{Arch, Simd};

/// The iterations of one call. With fewer, a deblurring took more evaluations and no fewer
/// iterations in all.
const ITERATIONS: usize = 8;
/// A bound on ‖D‖².
pub const SQUARED_NORM: f64 = 8.0;
/// The dual method's step, as a multiple of 1/‖D‖². With momentum it is stable up to 4/3.
const DUAL_STEP: f64 = 1.28;
/// Its momentum in iteration k is k/(k + this). With 1.5 a deblurring took a fifth more iterations,
/// and with 0.5 twice as many.
const MOMENTUM_DELAY: f64 = 1.1;
/// The share of the strong convexity that the method of Chambolle and Pock counts on. Its theory
/// allows up to 1.
const ACCELERATION: f64 = 0.6;

/// The total variation of an image that is stored by columns.
#[derive(Clone, Copy, PartialEq)]
pub struct Variation {
    /// The rows of the image.
    pub rows: usize,
    /// λ.
    pub lambda: f64,
    /// Whether a pixel's two differences count by their Euclidean norm, or each by itself.
    pub is_isotropic: bool,
}

/// One prox.
pub struct ImageProblem<'p> {
    /// The instruction set.
    pub arch: Arch,
    /// The function.
    pub variation: Variation,
    /// q.
    pub target: &'p [f64],
    /// t.
    pub length: f64,
    /// The lower and the upper bounds.
    pub bounds: [Values<'p>; 2],
}

/// The numbers of one iteration.
#[derive(Clone, Copy, Default)]
struct Steps {
    /// How far the image moves towards the one that p gives, and how far past that its differences
    /// are taken.
    relaxation: f64,
    extrapolation: f64,
    dual: f64,
    momentum: f64,
}

/// The dual, and the work space.
pub struct ImageProx {
    /// The parts of p down the columns and along the rows, each after a column of zeros.
    duals: [Aligned; 2],
    /// The same, with momentum.
    ahead: [Aligned; 2],
    /// For each iteration, two columns of the image, each with its last entry repeated.
    columns: Aligned,
}

/// The room for a column and one more entry, in whole cache lines.
fn padded(rows: usize) -> usize {
    (rows + 1).next_multiple_of(Aligned::LINE)
}

impl Variation {
    /// Its value at `image`.
    pub fn value(self, arch: Arch, image: &[f64]) -> f64 {
        let Self { rows, lambda, is_isotropic } = self;
        with_simd!(arch, |simd| {
            let (mut sum, mut last_row) = (splat(simd, 0.0), 0.0);
            for (start, this) in (0..).step_by(rows).zip(image.chunks_exact(rows)) {
                let next = image.get(start + rows..start + 2 * rows).unwrap_or(this);
                sweep!(simd, rows - 1, |at| {
                    let (u, v) =
                        (at.load(&this[1..]) - at.load(this), at.load(next) - at.load(this));
                    sum = sum
                        + if is_isotropic { u.mul_add(u, v * v).sqrt() } else { u.abs() + v.abs() };
                });
                last_row += (next[rows - 1] - this[rows - 1]).abs();
            }
            lambda * (sum.sum() + last_row)
        })
    }
}

/// Writes column `start / rows` of the image that the `duals` give. With `IS_RELAXED`, `image`
/// moves only towards that, and `out` gets a point past it.
#[inline(always)]
fn primal_column<S: Simd, const IS_RELAXED: bool>(
    simd: S,
    problem: &ImageProblem,
    (start, steps): (usize, Steps),
    [down, across]: &[Aligned; 2],
    image: &mut [f64],
    out: &mut [f64],
) {
    let rows = problem.variation.rows;
    let (above, down) = (&down[start + rows - 1..][..rows], &down[start + rows..][..rows]);
    let (left, across) = (&across[start..][..rows], &across[start + rows..][..rows]);
    let (target, out) = (&problem.target[start..][..rows], &mut out[..rows]);
    let [lower, upper] = problem.bounds.map(|side| side.part(start..start + rows));
    let image = if IS_RELAXED { &mut image[start..][..rows] } else { &mut [] };
    sweep!(simd, rows, |at| {
        let pull = (at.load(down) - at.load(above)) + (at.load(across) - at.load(left));
        let free = pull.mul_add(splat(simd, problem.length), at.load(target));
        let sides = (at.load_or(lower, 0.0), at.load_or(upper, 0.0));
        if IS_RELAXED {
            let old = at.load(image);
            let new = (free - old).mul_add(splat(simd, steps.relaxation), old).clip(sides);
            at.store(image, new);
            at.store(out, (new - old).mul_add(splat(simd, steps.extrapolation), new));
        } else {
            at.store(out, free.clip(sides));
        }
    });
}

/// One column of p and of p with momentum, and the image there, one row below, and one column further.
struct DualColumn<'c> {
    this: &'c [f64],
    below: &'c [f64],
    next: &'c [f64],
    duals: [&'c mut [f64]; 2],
    ahead: [&'c mut [f64]; 2],
}

impl DualColumn<'_> {
    /// A projected step along the differences, which may start from p with momentum, and may write that.
    #[inline(always)]
    fn update<S: Simd, const READS_AHEAD: bool, const WRITES_AHEAD: bool>(
        self,
        simd: S,
        variation: Variation,
        steps: Steps,
    ) {
        let Self { this, below, next, duals: [u, v], ahead: [ahead_u, ahead_v] } = self;
        let (step, momentum) = (splat(simd, steps.dual), splat(simd, steps.momentum));
        let (most, least) = (splat(simd, variation.lambda), splat(simd, -variation.lambda));
        sweep!(simd, this.len(), |at| {
            let (old_u, old_v) = (at.load(u), at.load(v));
            let (from_u, from_v) =
                if READS_AHEAD { (at.load(ahead_u), at.load(ahead_v)) } else { (old_u, old_v) };
            let free_u = (at.load(below) - at.load(this)).mul_add(step, from_u);
            let free_v = (at.load(next) - at.load(this)).mul_add(step, from_v);
            let (new_u, new_v) = if variation.is_isotropic {
                let factor = most / free_u.mul_add(free_u, free_v * free_v).sqrt().larger(most);
                (factor * free_u, factor * free_v)
            } else {
                (free_u.clip((least, most)), free_v.clip((least, most)))
            };
            at.store(u, new_u);
            at.store(v, new_v);
            if WRITES_AHEAD {
                at.store(ahead_u, (new_u - old_u).mul_add(momentum, new_u));
                at.store(ahead_v, (new_v - old_v).mul_add(momentum, new_v));
            }
        });
    }
}

impl ImageProx {
    /// For an image of this many `pixels` and `rows`.
    pub fn new(pixels: usize, rows: usize) -> Result<Self> {
        let dual = || Aligned::zeros(pixels + rows);
        let columns = Aligned::zeros(2 * ITERATIONS * padded(rows))?;
        Ok(Self { duals: [dual()?, dual()?], ahead: [dual()?, dual()?], columns })
    }

    /// Takes p from the `multipliers` −p of the differences. Those past the last row and column
    /// must stay 0.
    pub fn read(&mut self, rows: usize, multipliers: &[f64]) {
        for (dual, given) in self.duals.iter_mut().zip(multipliers.chunks(multipliers.len() / 2)) {
            dual[rows..].iter_mut().zip(given).for_each(|(p, y)| *p = -y);
        }
        self.duals[0].iter_mut().skip(rows - 1).step_by(rows).for_each(|p| *p = 0.0);
        self.duals[1][multipliers.len() / 2..].fill(0.0);
    }

    /// Writes those.
    pub fn write(&self, rows: usize, multipliers: &mut [f64]) {
        for (dual, out) in self.duals.iter().zip(multipliers.chunks_mut(multipliers.len() / 2)) {
            out.iter_mut().zip(&dual[rows..]).for_each(|(y, p)| *y = -p);
        }
    }

    /// Improves p by the accelerated projected gradient method, which follows a q that changes from
    /// call to call. Replaces the `image` with the one that p gives, and writes to `past` the point
    /// within the bounds that is this share of the change further on.
    pub fn ascend(
        &mut self,
        problem: &ImageProblem,
        image: &mut [f64],
        (share, past): (f64, &mut [f64]),
    ) {
        let dual = DUAL_STEP / (SQUARED_NORM * problem.length);
        let steps = std::array::from_fn(|k| Steps {
            dual,
            momentum: k as f64 / (k as f64 + MOMENTUM_DELAY),
            ..Steps::default()
        });

        with_simd!(problem.arch, |simd| {
            self.iterate::<_, false>(simd, problem, steps, &mut []);
            let (rows, last) = (
                problem.variation.rows,
                Steps { relaxation: 1.0, extrapolation: share, ..Steps::default() },
            );
            for (start, past) in (0..).step_by(rows).zip(past.chunks_exact_mut(rows)) {
                primal_column::<_, true>(simd, problem, (start, last), &self.duals, image, past);
                let [lower, upper] = problem.bounds.map(|side| side.part(start..start + rows));
                sweep!(simd, rows, |at| {
                    let inside =
                        at.load(past).clip((at.load_or(lower, 0.0), at.load_or(upper, 0.0)));
                    at.store(past, inside);
                });
            }
        });
    }

    /// Improves p and the `image` by the accelerated method of Chambolle and Pock, whose primal
    /// step is `share` times t, and shrinks. Over many calls with one q, this takes under half the
    /// iterations of the other.
    pub fn alternate(&mut self, problem: &ImageProblem, share: &mut f64, image: &mut [f64]) {
        let steps = std::array::from_fn(|_| {
            let (relaxation, extrapolation) =
                (*share / (1.0 + *share), (1.0 + 2.0 * ACCELERATION * *share).sqrt().recip());
            *share *= extrapolation;
            Steps {
                relaxation,
                extrapolation,
                dual: 1.0 / (SQUARED_NORM * problem.length * *share),
                momentum: 0.0,
            }
        });
        with_simd!(problem.arch, |simd| self.iterate::<_, true>(simd, problem, steps, image));
    }

    #[inline(always)]
    fn iterate<S: Simd, const IS_RELAXED: bool>(
        &mut self,
        simd: S,
        problem: &ImageProblem,
        steps: [Steps; ITERATIONS],
        image: &mut [f64],
    ) {
        let rows = problem.variation.rows;
        let (count, Self { duals, ahead, columns }) = (problem.target.len() / rows, self);
        for front in 0..count + ITERATIONS {
            for (k, pair) in columns.chunks_exact_mut(2 * padded(rows)).enumerate() {
                let Some(column) = front.checked_sub(k).filter(|&column| column <= count) else {
                    continue;
                };
                let (even, odd) = pair.split_at_mut(padded(rows));
                let (next, this) = if column % 2 == 0 { (even, odd) } else { (odd, even) };
                if column < count {
                    let from = if IS_RELAXED || k == 0 { &*duals } else { &*ahead };
                    primal_column::<S, IS_RELAXED>(
                        simd,
                        problem,
                        (column * rows, steps[k]),
                        from,
                        image,
                        next,
                    );
                    next[rows] = next[rows - 1];
                }
                if column == 0 {
                    continue;
                }
                // The dual of the column before, which the padding puts at this one's place.
                let (next, below, this) = (
                    &if column < count { &*next } else { &*this }[..rows],
                    &this[1..=rows],
                    &this[..rows],
                );
                let [u, v] = duals.each_mut().map(|dual| &mut dual[column * rows..][..rows]);
                let [ahead_u, ahead_v] =
                    ahead.each_mut().map(|dual| &mut dual[column * rows..][..rows]);
                let column =
                    DualColumn { this, below, next, duals: [u, v], ahead: [ahead_u, ahead_v] };
                match k {
                    _ if IS_RELAXED => {
                        column.update::<S, false, false>(simd, problem.variation, steps[k])
                    }
                    0 => column.update::<S, false, true>(simd, problem.variation, steps[k]),
                    _ => column.update::<S, true, true>(simd, problem.variation, steps[k]),
                }
            }
        }
    }
}
