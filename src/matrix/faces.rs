//! What an active-set method asks of a symmetric matrix B.
//!
//! A face is a choice of which variables are free. The others stay on their bounds or kinks.

/// The matrix factor·B + shift·I + diag(ridge), on the free variables.
pub struct Face<'f> {
    /// The free variables, in rising order.
    pub free: &'f [usize],
    /// The factor on B.
    pub factor: f64,
    /// What is added to the whole diagonal.
    pub shift: f64,
    /// What h adds to the diagonal for each variable, which is not negative.
    pub ridge: &'f dyn Fn(usize) -> f64,
    /// A bound on the norm of factor·B.
    pub norm: f64,
    /// Whether h has a kink in any of the free variables. A direction without curvature then leads to
    /// a lower point, and must be followed.
    pub has_kinks: bool,
}

impl Face<'_> {
    /// The diagonal entry of variable `i`, whose entry in B is `own`.
    #[inline]
    pub fn diagonal(&self, i: usize, own: f64) -> f64 {
        self.factor * own + self.shift + (self.ridge)(i)
    }

    /// Writes the column of the `k`-th free variable from the diagonal down, given its dense `row` of B.
    #[inline]
    pub fn write_column(&self, k: usize, row: &[f64], column: &mut [f64]) {
        column
            .iter_mut()
            .zip(&self.free[k..])
            .for_each(|(entry, &i)| *entry = self.factor * row[i]);
        column[0] = self.diagonal(self.free[k], row[self.free[k]]);
    }
}

/// B, with room for the factors of one face.
pub trait Faces {
    /// Entry (i, i).
    fn diagonal(&self, i: usize) -> f64;

    /// out += factor·(column `i`).
    fn add_column(&self, i: usize, factor: f64, out: &mut [f64]);

    /// Writes B·(to − from) and says so, if there is a better way to that than adding up columns.
    fn write_product(&mut self, _from: &[f64], _to: &[f64], _out: &mut [f64]) -> bool {
        false
    }

    /// Factors the matrix of a face, plus about the least multiple of I that makes it positive
    /// definite. Gives that multiple, or `None` if there is none.
    fn factor(&mut self, face: &Face) -> Option<f64>;

    /// Whether [`Self::remove`] is possible with the present factors.
    fn can_remove(&self) -> bool {
        false
    }

    /// Updates the factors for a face without its `k`-th free variable.
    fn remove(&mut self, _k: usize) {}

    /// Replaces `right`, which has an entry for each of the `free` variables, with matrix⁻¹·right.
    fn solve(&mut self, free: &[usize], right: &mut [f64]);

    /// As [`Self::solve`], where one or two digits are enough.
    fn solve_roughly(&mut self, free: &[usize], right: &mut [f64]) {
        self.solve(free, right);
    }

    /// How many sweeps over the variables, beyond the first, cost less than one factorization.
    fn spare_sweeps(&self) -> usize {
        0
    }

    /// How many Newton steps may follow each other before the variables are swept again.
    fn most_newton_steps(&self) -> u32 {
        u32::MAX
    }
}
