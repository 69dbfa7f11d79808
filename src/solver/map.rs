//! A map, as a caller describes it for any of its roles.

use super::arrays::{check_finite, check_len, check_size};
use crate::callback::{CallbackResult, ClosureMap, MatrixFreeMap, MatrixMap};
use crate::error::Result;
use crate::map::{MapForm, MapNames, VectorMap};
use crate::matrix::{OwnedStorage, Storage, copy_entries};
use crate::memory;
use crate::signal::Outcome;
use ndarray::{ArrayView1, ArrayViewMut1, aview_mut1, aview1};
use std::fmt;

type In<'v> = ArrayView1<'v, f64>;
type Out<'v> = ArrayViewMut1<'v, f64>;

/// A map from the variables to some numbers, with its Jacobian J. It can serve as a residual, as the
/// constraints, or in an exact penalty. The setter that takes it checks its size and its pattern.
///
/// | you have | use |
/// | --- | --- |
/// | the entries of J, dense or sparse | [`Self::from_matrix_fns`], [`Self::with_matrix`] |
/// | a constant matrix | [`Self::affine`] |
/// | products with J | [`Self::new`], [`Self::matrix_free`] |
/// | only the values | [`Self::by_differences`] |
pub struct Map<'a> {
    len: usize,
    form: MapForm<'a>,
}

/// A [`MatrixMap`] made of two closures.
struct MatrixFns<V, J> {
    len: usize,
    value: V,
    jacobian: J,
}

impl<V, J> MatrixMap for MatrixFns<V, J>
where
    V: FnMut(&[f64], &mut [f64]) -> CallbackResult,
    J: FnMut(&[f64], &mut [f64]) -> CallbackResult,
{
    fn outputs(&self) -> usize {
        self.len
    }

    fn value(&mut self, x: &[f64], out: &mut [f64]) -> CallbackResult {
        (self.value)(x, out)
    }

    fn jacobian(&mut self, x: &[f64], entries: &mut [f64]) -> CallbackResult {
        (self.jacobian)(x, entries)
    }
}

/// What messages call the parts of a map in one role.
macro_rules! map_names {
    ($role:literal) => {
        crate::map::MapNames {
            value: $role,
            jprod: concat!($role, "'s jprod"),
            jtprod: concat!($role, "'s jtprod"),
            jacobian: concat!($role, "'s Jacobian"),
        }
    };
}
pub(super) use map_names;

impl<'a> Map<'a> {
    /// `value(x, out)` writes `len` numbers, `jprod(x, v, out)` writes J(x)·v, and
    /// `jtprod(x, w, out)` writes J(x)ᵀ·w.
    pub fn new(
        len: usize,
        mut value: impl FnMut(In, Out) -> Outcome + 'a,
        mut jprod: impl FnMut(In, In, Out) -> Outcome + 'a,
        mut jtprod: impl FnMut(In, In, Out) -> Outcome + 'a,
    ) -> Self {
        Self::matrix_free(ClosureMap {
            len,
            value: Box::new(move |x, out| Ok(value(aview1(x), aview_mut1(out))?)),
            jprod: Box::new(move |x, v, out| Ok(jprod(aview1(x), aview1(v), aview_mut1(out))?)),
            jtprod: Box::new(move |x, w, out| Ok(jtprod(aview1(x), aview1(w), aview_mut1(out))?)),
        })
    }

    /// As [`Self::new`], for three functions that share state, work on slices and can fail with
    /// errors of their own. [`MatrixFreeMap`] has an example.
    pub fn matrix_free(map: impl MatrixFreeMap + 'a) -> Self {
        Self { len: map.outputs(), form: MapForm::Products(Box::new(map)) }
    }

    /// `value(x, out)` writes `len` numbers, and `jacobian(x, entries)` writes the entries of J(x) in
    /// the order of `storage`. They come as zeros.
    ///
    /// ```
    /// use regopt::{Map, Solver, Storage};
    ///
    /// // Rosenbrock's function, whose Jacobian has three entries.
    /// let storage = Storage::Sparse { rows: &[0, 1, 1], columns: &[0, 0, 1] };
    /// let residual = Map::from_matrix_fns(
    ///     2,
    ///     storage,
    ///     |x, r| Ok(r.copy_from_slice(&[1.0 - x[0], 10.0 * (x[1] - x[0] * x[0])])),
    ///     |x, entries| Ok(entries.copy_from_slice(&[-1.0, -20.0 * x[0], 10.0])),
    /// )?;
    /// let (mut solver, mut x) = (Solver::new(2)?, [-1.2, 1.0]);
    /// solver.set_residual(residual)?;
    /// solver.slices().solve(&mut x)?;
    /// assert!((x[0] - 1.0).abs() < 1e-6 && (x[1] - 1.0).abs() < 1e-6);
    /// # Ok::<(), regopt::Error>(())
    /// ```
    pub fn from_matrix_fns(
        len: usize,
        storage: Storage,
        value: impl FnMut(&[f64], &mut [f64]) -> CallbackResult + 'a,
        jacobian: impl FnMut(&[f64], &mut [f64]) -> CallbackResult + 'a,
    ) -> Result<Self> {
        Self::with_matrix(storage, MatrixFns { len, value, jacobian })
    }

    /// As [`Self::from_matrix_fns`], for two functions that share state. [`MatrixMap`] has an example.
    pub fn with_matrix(storage: Storage, map: impl MatrixMap + 'a) -> Result<Self> {
        Ok(Self {
            len: map.outputs(),
            form: MapForm::Matrix(Box::new(map), OwnedStorage::new(storage)?),
        })
    }

    /// The map Ax − b, for a matrix A of `len` rows. Without an `offset`, b is 0. Both are copied.
    ///
    /// ```
    /// use regopt::{Map, Regularizer, Solver, Storage};
    ///
    /// // A lasso: ½‖Ax − b‖² + ‖x‖₁.
    /// let (a, b) = ([1.0, 0.0, 0.0, 2.0], [3.0, 0.25]);
    /// let (mut solver, mut x) = (Solver::new(2)?, [0.0; 2]);
    /// solver.set_residual(Map::affine(2, Storage::ByRows, &a, Some(&b))?)?;
    /// solver.set_regularizer(Regularizer::L1(1.0))?;
    /// solver.slices().solve(&mut x)?;
    /// assert!((x[0] - 2.0).abs() < 1e-12 && x[1] == 0.0);
    /// # Ok::<(), regopt::Error>(())
    /// ```
    pub fn affine(
        len: usize,
        storage: Storage,
        entries: &[f64],
        offset: Option<&[f64]>,
    ) -> Result<Self> {
        let (storage, entries) = (OwnedStorage::new(storage)?, copy_entries(entries)?);
        if let Some(offset) = offset {
            check_len("the offset", offset.len(), len).and(check_finite("the offset", offset))?;
        }
        let offset = offset.map(|offset| memory::collect(offset.iter().copied())).transpose()?;
        Ok(Self { len, form: MapForm::Affine(storage, entries, offset) })
    }

    /// `value(x, out)` writes `len` numbers, and J comes from differences, which stay within the bounds
    /// and count as evaluations. Of `storage` only a sparse pattern matters: columns that share no row
    /// then move together.
    ///
    /// ```
    /// use regopt::{Map, Solver, Storage};
    ///
    /// let root = Map::by_differences(1, Storage::ByRows, |x, r| Ok(r[0] = x[0] * x[0] - 2.0))?;
    /// let (mut solver, mut x) = (Solver::new(1)?, [1.0]);
    /// solver.set_residual(root)?;
    /// solver.slices().solve(&mut x)?;
    /// assert!((x[0] - 2f64.sqrt()).abs() < 1e-6);
    /// # Ok::<(), regopt::Error>(())
    /// ```
    pub fn by_differences(
        len: usize,
        storage: Storage,
        value: impl FnMut(&[f64], &mut [f64]) -> CallbackResult + 'a,
    ) -> Result<Self> {
        Ok(Self { len, form: MapForm::Differences(Box::new(value), OwnedStorage::new(storage)?) })
    }

    /// The map of `n` variables in a role, in which messages call its parts by these `names`.
    pub(super) fn in_role(self, n: usize, names: MapNames) -> Result<VectorMap<'a>> {
        check_size("m, the number of residuals or constraints,", self.len, 1)?;
        VectorMap::new([self.len, n], names, self.form)
    }
}

impl fmt::Debug for Map<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.debug_struct("Map").field("outputs", &self.len).finish_non_exhaustive()
    }
}
