//! The user's Hessian: products, or a matrix that is evaluated once at each iterate.

use crate::callback::{ProductFn, VectorFn, answer};
use crate::error::{Error, Result};
use crate::map::MatrixCache;
use crate::matrix::{Format, MatrixView, Shape, Storage};

/// What messages call the two callbacks.
const PRODUCT: &str = "Hessian product";
const MATRIX: &str = "Hessian";

enum Source<'a> {
    Products(ProductFn<'a>),
    Matrix(VectorFn<'a>, Box<MatrixCache>),
}

/// The callback, and how often this solve has called it.
pub struct UserHessian<'a> {
    source: Source<'a>,
    calls: u64,
}

impl<'a> UserHessian<'a> {
    /// By its products.
    pub fn by_products(product: ProductFn<'a>) -> Self {
        Self { source: Source::Products(product), calls: 0 }
    }

    /// As a matrix of `n` rows.
    pub fn as_matrix(n: usize, storage: Storage, entries: VectorFn<'a>) -> Result<Self> {
        let cache = MatrixCache::new(n, Format::symmetric(MATRIX, n, storage)?)?;
        Ok(Self { source: Source::Matrix(entries, Box::new(cache)), calls: 0 })
    }

    /// What messages call it.
    pub fn name(&self) -> &'static str {
        if let Source::Products(_) = self.source { PRODUCT } else { MATRIX }
    }

    /// The shape of the matrix, unless there are only products.
    pub fn shape(&self) -> Option<Shape> {
        if let Source::Matrix(_, cache) = &self.source { Some(cache.format.shape()) } else { None }
    }

    /// The products and the matrices that this solve has asked the user for.
    pub fn calls(&self) -> [u64; 2] {
        if let Source::Products(_) = self.source { [self.calls, 0] } else { [0, self.calls] }
    }

    /// Starts a solve.
    pub fn begin(&mut self) {
        self.calls = 0;
        if let Source::Matrix(_, cache) = &mut self.source {
            cache.clear();
        }
    }

    /// The matrix at `x`, and a number that changes whenever it does.
    pub fn matrix(&mut self, x: &[f64]) -> Result<(MatrixView<'_>, u64)> {
        let Source::Matrix(write, cache) = &mut self.source else {
            return Err(Error::Unsupported("the Hessian is known only by products".into()));
        };
        cache.at(x, |format, kept| {
            self.calls += 1;
            format.fill(kept, |entries| answer(MATRIX, write(x, entries)))
        })
    }

    /// out = B(x)·v.
    pub fn product(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        if let Source::Products(product) = &mut self.source {
            self.calls += 1;
            return answer(PRODUCT, product(x, v, out));
        }
        self.matrix(x).map(|(matrix, _)| matrix.apply(v, out))
    }
}
