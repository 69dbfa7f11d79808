//! Evaluates R(a) = N·a − Vᵀ(z(a) − x), where z(a) is a prox on the rows, over the bounds.

use super::jacobian::{Jacobian, write_response};
use super::working_set::WorkingSet;
use crate::error::Result;
use crate::hessian::Lbfgs;
use crate::kernels::columns::{self, MOST_COLUMNS};
use crate::kernels::real::Real;
use crate::kernels::simd::{splat, sweep, with_simd};
use crate::kernels::{Executor, Reduction, Values, blocks};
use crate::memory;
use crate::regularizer::operator::{ProxInput, Row};
use crate::regularizer::{BoundsView, GeneralRegularizer, Packing, Step};
use crate::subproblem::small_space::{Small, Trial, model_curvature};

/// The vectors of the subsolver, by row and in the user's units.
pub struct Vectors {
    /// The iterate, and g.
    pub x: Vec<f64>,
    pub gradient: Vec<f64>,
    /// The bounds. A side that is infinite throughout is empty.
    pub limits: [Vec<f64>; 2],
    /// The arguments of the last prox, and its result.
    pub nu: Vec<f64>,
    pub q: Vec<f64>,
    pub z: Vec<f64>,
    /// The best z so far, and the subgradient of h there that its prox has shown.
    pub best_z: Vec<f64>,
    pub subgradient: Vec<f64>,
    /// Room for two more.
    pub scratch: [Vec<f64>; 2],
}

/// A view of the bounds of the rows.
pub fn limits_of([lower, upper]: &[Vec<f64>; 2]) -> BoundsView<'_> {
    let side = |side| Some(Vec::as_slice(side)).filter(|side| !side.is_empty());
    BoundsView::new(side(lower), side(upper))
}

impl Vectors {
    /// For up to `n` rows.
    pub fn new(n: usize) -> Result<Self> {
        let room = || memory::with_capacity(n);
        Ok(Self {
            x: room()?,
            gradient: room()?,
            limits: [room()?, room()?],
            nu: room()?,
            q: room()?,
            z: room()?,
            best_z: room()?,
            subgradient: room()?,
            scratch: [room()?, room()?],
        })
    }

    /// Takes the part of a subproblem that is on these `rows`.
    pub fn load(
        &mut self,
        executor: &Executor,
        h: &mut dyn GeneralRegularizer,
        rows: &[Row],
        (whole_x, whole_gradient): (&[f64], &[f64]),
        bounds: BoundsView,
    ) {
        let Self { x, gradient, limits: [lower, upper], nu, q, z, best_z, subgradient, scratch } =
            self;
        for vector in
            [&mut *x, &mut *gradient, nu, q, z, best_z, subgradient].into_iter().chain(scratch)
        {
            vector.resize(rows.len(), 0.0);
        }
        h.pack(executor, rows, Packing::Point, whole_x, x);
        h.pack(executor, rows, Packing::Gradient, whole_gradient, gradient);
        for (side, packing, packed) in
            [(bounds.lower, Packing::Lower, lower), (bounds.upper, Packing::Upper, upper)]
        {
            packed.clear();
            if let Values::Each(side) = side {
                packed.resize(rows.len(), 0.0);
                h.pack(executor, rows, packing, side, packed);
            }
        }
    }
}

/// One subproblem.
pub struct Equation<'e> {
    /// Runs vector loops on the threads, and sums across ranks.
    pub executor: &'e Executor,
    pub h: &'e mut dyn GeneralRegularizer,
    /// The L-BFGS matrix, before the scaling that enforces the growth bound.
    pub lbfgs: &'e mut Lbfgs,
    /// τ and σ.
    pub scale: f64,
    pub shift: f64,
    /// The factor on the model's matrix that keeps the step within the trust region. It is at least 1.
    pub stiffness: f64,
    pub set: &'e WorkingSet,
    pub vectors: &'e mut Vectors,
    pub jacobian: &'e mut Jacobian,
}

/// The arguments of the last prox. It is a macro so that it borrows only its own fields.
macro_rules! prox_input {
    ($executor:expr, $vectors:expr) => {
        prox_input!($executor, $vectors, false)
    };
    ($executor:expr, $vectors:expr, $may_estimate:expr) => {
        ProxInput {
            executor: $executor,
            q: &$vectors.q,
            nu: Values::Each(&$vectors.nu),
            limits: limits_of(&$vectors.limits),
            from: &$vectors.x,
            may_estimate: $may_estimate,
        }
    };
}
pub(super) use prox_input;

/// The slope, the squares of the coordinates and of the loop's variables, and the decrease of h.
const STEP_SUMS: usize = 4;

fn small(entries: &[f64]) -> Small {
    let mut small = [0.0; MOST_COLUMNS];
    small[..entries.len()].copy_from_slice(entries);
    small
}

impl Equation<'_> {
    /// The number of unknowns.
    pub fn width(&self) -> usize {
        2 * self.lbfgs.pairs.count()
    }

    /// τ of the stiffened model.
    fn stiff_scale(&self) -> f64 {
        self.stiffness * self.scale
    }

    /// The gap of a `residual`.
    pub fn gap_of(&mut self, residual: &Small) -> f64 {
        self.stiff_scale() * self.lbfgs.middle.squared_norm(residual)
    }

    /// Writes τ·V·a to the first scratch vector, as a gradient.
    fn expand(&mut self, unknowns: &Small) {
        let (coefficients, roots) = (unknowns.map(|a| self.stiff_scale() * a), &self.set.roots);
        let is_zero = unknowns[..self.width()].iter().all(|&a| a == 0.0);
        let columns = if is_zero { &[] } else { self.lbfgs.pairs.columns() };
        self.executor.each(roots.len(), &mut self.vectors.scratch[0][..], |slab, out| {
            out.fill(0.0);
            for part in blocks(if is_zero { 0 } else { slab.len }) {
                let (rows, out) = (slab.within(&part), &mut out[part]);
                columns::expand(slab.arch, columns, rows.clone(), &coefficients, out);
                out.iter_mut().zip(&roots[rows]).for_each(|(entry, root)| *entry *= root);
            }
        });
    }

    /// Sets the arguments of the prox for these unknowns, and says whether they are in range.
    fn pose(&mut self, unknowns: &Small) -> bool {
        self.expand(unknowns);
        let (scale, shift, set) = (self.stiff_scale(), self.stiffness * self.shift, self.set);
        let Vectors { x, gradient, nu, q, scratch: [change, _], .. } = &mut *self.vectors;
        let [faults] =
            self.executor.local_sums(x.len(), (&mut nu[..], &mut q[..]), |slab, (nu, q)| {
                let [x, gradient, change, roots, diagonal] =
                    [&*x, gradient, change, &set.roots, &set.diagonal.entries].map(|v| slab.of(v));
                with_simd!(slab.arch, |simd| {
                    let ([zero, mut faults], one) = ([splat(simd, 0.0); 2], splat(simd, 1.0));
                    sweep!(simd, slab.len, |at| {
                        let root = at.load_or(Values::Each(roots), 1.0);
                        let mut curvature = splat(simd, scale);
                        if shift > 0.0 {
                            curvature = curvature
                                + splat(simd, shift) / at.load_or(Values::Each(diagonal), 1.0);
                        }
                        let length = one / (curvature * root * root);
                        let target = at.load(x) - length * (at.load(gradient) - at.load(change));
                        at.store(nu, length);
                        at.store(q, target);
                        // The product is NaN where q is not finite, as it is for an infinite ν.
                        faults = faults + zero.if_less(length, target * zero, one);
                    });
                    [faults.sum()]
                })
            });
        faults == 0.0
    }

    /// The step to the z of the vectors, with the curvature of the stiffened model, and its Vᵀs.
    /// `h_decrease` is this rank's.
    fn measure(&mut self, h_decrease: f64) -> Result<(Step, Small)> {
        let (width, columns, set) = (self.width(), self.lbfgs.pairs.columns(), self.set);
        let Vectors { x, gradient, z, scratch: [step, _], .. } = &mut *self.vectors;
        let mut totals = [0.0; MOST_COLUMNS + STEP_SUMS + 1];
        let totals = &mut totals[..width + STEP_SUMS + 1];
        self.executor.local(x.len(), &mut step[..], totals, 1, |slab, step, totals| {
            let [x, gradient, z, roots, diagonal, inverse_scales] =
                [&*x, gradient, z, &set.roots, &set.diagonal.entries, &set.inverse_scales]
                    .map(|v| slab.of(v));
            totals[width..].copy_from_slice(&with_simd!(slab.arch, |simd| {
                let [mut slope, mut weighted, mut squared, mut longest] = [splat(simd, 0.0); 4];
                sweep!(simd, slab.len, |at| {
                    let change = at.load(z) - at.load(x);
                    let coordinate = change * at.load(roots);
                    at.store(step, coordinate);
                    slope = at.load(gradient).mul_add(change, slope);
                    weighted = coordinate.mul_add(coordinate, weighted);
                    squared =
                        squared + coordinate * coordinate / at.load_or(Values::Each(diagonal), 1.0);
                    longest = longest.larger(change.abs() * at.load(inverse_scales));
                });
                [slope.sum(), weighted.sum(), squared.sum(), 0.0, longest.largest()]
            }));
            columns::project(slab.arch, columns, slab.range(), step, totals);
        });
        totals[width + STEP_SUMS - 1] = h_decrease;
        self.executor.all_reduce(&mut totals[..width + STEP_SUMS], Reduction::Sum)?;
        let [slope, weighted, squared_norm, h_decrease, longest] =
            std::array::from_fn(|i| totals[width + i]);
        let norm_inf = self.executor.all_reduce_one(longest, Reduction::Max)?;
        let (scale, projection) = (self.stiff_scale(), small(&totals[..width]));
        let diagonal = scale * weighted + self.stiffness * self.shift * squared_norm;
        let curvature = model_curvature(self.lbfgs, scale, diagonal, &projection);
        Ok((
            Step { slope, h_decrease, curvature, squared_norm, norm_inf, damping: 0.0 },
            projection,
        ))
    }

    /// Computes z(a) and R(a). The step has the curvature of the stiffened model. If the arguments
    /// of the prox overflow, its decrease and its gap are NaN.
    pub fn evaluate(&mut self, unknowns: &Small) -> Result<Trial> {
        let local = match self.pose(unknowns) {
            true => {
                // An estimate of a costly prox changes from call to call, which would leave no equation.
                let input = prox_input!(self.executor, self.vectors, !self.h.traits().is_costly);
                self.h.restricted_prox(&self.set.rows, &input, &mut self.vectors.z)
            }
            false => Ok(f64::NAN),
        };
        let h_decrease = local.as_ref().copied().unwrap_or(0.0);
        self.executor.agree(local.map(drop))?;
        let (step, projection) = self.measure(h_decrease)?;
        let trial =
            Trial::new(self.lbfgs, self.stiffness * self.scale, unknowns, step, &projection);
        Ok(if step.h_decrease.is_nan() { Trial { gap: f64::NAN, ..trial } } else { trial })
    }

    /// Notes that the last z is the best so far.
    pub fn keep_z(&mut self) {
        let Vectors { nu, q, z, best_z, subgradient, .. } = &mut *self.vectors;
        best_z.copy_from_slice(z);
        for (subgradient, ((q, z), nu)) in subgradient.iter_mut().zip(q.iter().zip(&*z).zip(&*nu)) {
            *subgradient = (q - z) / nu;
        }
    }

    /// Makes the point `whole` of all the variables the last z, and gives the curvature of the model
    /// itself along the step to it.
    pub fn curvature_to(&mut self, whole: &[f64]) -> Result<f64> {
        self.h.pack(self.executor, &self.set.rows, Packing::Point, whole, &mut self.vectors.z);
        Ok(self.measure(0.0)?.0.curvature / self.stiffness)
    }

    /// Notes that the last z is the best, where that is the Cauchy point for this `nu`. If that is NaN,
    /// so is the subgradient.
    pub fn keep_cauchy_point(&mut self, nu: f64) {
        let (Vectors { x, gradient, z, best_z, subgradient, .. }, set) =
            (&mut *self.vectors, self.set);
        best_z.copy_from_slice(z);
        for (k, subgradient) in subgradient.iter_mut().enumerate() {
            let weight = set.roots[k].powi(2) / set.diagonal.entries[k];
            *subgradient = -gradient[k] - weight * (z[k] - x[k]) / nu;
        }
    }

    /// Factors the Jacobian of R at the last a, or a guess at it, and says whether that worked.
    pub fn factor_jacobian(&mut self) -> Result<bool> {
        let (input, scales) = (
            prox_input!(self.executor, self.vectors),
            (self.stiff_scale(), self.shift / self.scale),
        );
        self.jacobian.factor(self.h, self.lbfgs, self.set, (&input, &self.vectors.z), scales)
    }

    /// The product of the Jacobian of R at the last a with `direction`.
    pub fn apply_jacobian(&mut self, direction: &Small) -> Result<Small> {
        self.expand(direction);
        let (input, width) = (prox_input!(self.executor, self.vectors), self.width());
        let [v, response] = &mut self.vectors.scratch;
        write_response(
            self.h,
            &self.set.rows,
            (&input, &self.vectors.z),
            &mut self.jacobian.slopes,
            v,
            response,
        )?;
        response.iter_mut().zip(&self.set.roots).for_each(|(entry, root)| *entry *= root);
        let (mut projection, columns) = ([0.0; MOST_COLUMNS], self.lbfgs.pairs.columns());
        self.executor.local(response.len(), (), &mut projection[..width], 0, |slab, (), totals| {
            columns::project(slab.arch, columns, slab.range(), slab.of(response), totals);
        });
        self.executor.all_reduce(&mut projection[..width], Reduction::Sum)?;
        Ok(Trial::new(self.lbfgs, 1.0, direction, Step::default(), &projection).residual)
    }
}
