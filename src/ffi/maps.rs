//! The setters that take derivatives as matrices, or none at all.

use super::callbacks::{Context, MapCallbacks};
use super::failure::Attempt;
use super::handle::{regopt_solver, set};
use super::pointers::{limits, optional, reference, slice};
use super::types::*;
use crate::{Error, Map, Storage};
use libc::c_void;

/// A map c from the n variables to m numbers, with its Jacobian J. It describes a residual, the
/// constraints, an exact penalty or the c of a composite term. Start from zeros, set `m`, and then
/// one of these:
///
///   value, jacobian        J is a matrix, which is evaluated at most once at each point.
///   value, jprod, jtprod   J is known by its products.
///   value, differences     J comes from differences of `value`, within the bounds.
///   matrix                 c(x) = matrix x - offset, with no callback.
///
/// A matrix is dense unless `rows` and `columns` are set. The setter copies this struct and its arrays.
#[repr(C)]
pub struct regopt_map {
    /// The number of values.
    pub m: usize,
    /// Writes c(x).
    pub value: regopt_residual_fn,
    /// Writes the entries of J(x).
    pub jacobian: regopt_jacobian_fn,
    /// Writes J(x) v.
    pub jprod: regopt_jacobian_product_fn,
    /// Writes J(x)' v.
    pub jtprod: regopt_jacobian_product_fn,
    /// Nonzero asks for differences. With a pattern, columns that share no row move together.
    pub differences: i32,
    /// Entry (i, j) of a dense matrix is at i + j m if this is nonzero, and otherwise at i n + j.
    pub by_columns: i32,
    /// The number of entries of a sparse matrix.
    pub nonzeros: usize,
    /// The row of each, from 0. Entries come in any order, and those at the same place are summed.
    pub rows: *const usize,
    /// The column of each, from 0.
    pub columns: *const usize,
    /// The entries of a constant J.
    pub matrix: *const f64,
    /// The m numbers that are subtracted from `matrix` x. NULL stands for zeros.
    pub offset: *const f64,
    /// What the callbacks are passed.
    pub data: *mut c_void,
}

/// A pattern as C gives it, or `None` for a dense matrix. The arrays must have `count` entries.
unsafe fn pattern<'p>(
    count: usize,
    rows: *const usize,
    columns: *const usize,
) -> Attempt<Option<Storage<'p>>> {
    if count == 0 && rows.is_null() && columns.is_null() {
        return Ok(None);
    }
    // SAFETY: the caller vouches for the lengths.
    unsafe {
        Ok(Some(Storage::Sparse {
            rows: slice("rows", rows, count)?,
            columns: slice("columns", columns, count)?,
        }))
    }
}

impl regopt_map {
    /// Fails unless the fields give the Jacobian in exactly one form.
    fn check_form(&self, name: &str, is_sparse: bool) -> Attempt {
        let (has_products, is_affine) =
            (self.jprod.or(self.jtprod).is_some(), !self.matrix.is_null());
        let forms = [self.jacobian.is_some(), has_products, self.differences != 0, is_affine];
        let choices = "jacobian, jprod with jtprod, differences, and matrix";
        let fault = match forms.iter().filter(|&&is_set| is_set).count() {
            0 => {
                let message = format!("the {name} map has no derivative; set one of {choices}");
                return Err(Error::MissingCallback(message).into());
            }
            2.. => format!("has more than one of {choices}"),
            _ if is_affine && self.value.is_some() => {
                "has both a constant matrix and a value callback".into()
            }
            _ if !is_affine && !self.offset.is_null() => {
                "has an offset, but no constant matrix".into()
            }
            _ if has_products && is_sparse => {
                "has a pattern, which products have no use for".into()
            }
            _ => return Ok(()),
        };
        Err(Error::InvalidArgument(format!("the {name} map {fault}")).into())
    }

    /// The map in `n` variables, for `handle` to store. Its arrays must have the lengths that it states.
    pub(super) unsafe fn build(
        &self,
        name: &str,
        handle: *const regopt_solver,
        n: usize,
    ) -> Attempt<Map<'static>> {
        let Self { m, value, jprod, jtprod, .. } = *self;
        // SAFETY: the caller vouches for the arrays, and stores the map in the handle.
        let (pattern, context) = unsafe {
            (pattern(self.nonzeros, self.rows, self.columns)?, Context::new(handle, self.data))
        };
        self.check_form(name, pattern.is_some())?;
        let storage = pattern.unwrap_or(if self.by_columns != 0 {
            Storage::ByColumns
        } else {
            Storage::ByRows
        });
        if !self.matrix.is_null() {
            let count = if pattern.is_some() { self.nonzeros } else { m.saturating_mul(n) };
            // SAFETY: as above.
            let (entries, offset) = unsafe {
                (slice("matrix", self.matrix, count)?, optional("offset", self.offset, m)?)
            };
            return Ok(Map::affine(m, storage, entries, offset)?);
        }
        if jprod.or(jtprod).is_some() {
            return context.map(name, MapCallbacks { m, value, jprod, jtprod });
        }
        let value = context.vector(name, m, value)?;
        Ok(match self.jacobian {
            Some(_) => {
                Map::from_matrix_fns(m, storage, value, context.vector(name, m, self.jacobian)?)?
            }
            None => Map::by_differences(m, storage, value)?,
        })
    }
}

/// Sets f by its value alone. The gradient comes from differences, which stay within the bounds and
/// count as evaluations: n for each gradient, 2n near the end, and 4n to check a claim.
/// docs/differences.md has the method.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK if `value` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_objective_by_differences(
    solver: *mut regopt_solver,
    value: regopt_value_fn,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "objective", |inner| {
            Ok(inner.set_objective_by_differences(
                Context::new(solver, data).value("objective", value)?,
            )?)
        })
    }
}

/// Sets the Hessian of f as a matrix, which is evaluated once at each accepted point. It replaces
/// Hessian products, and becomes the default model. NULL removes either.
/// With no pattern (0, NULL, NULL), `hessian` writes all n^2 entries. Otherwise it writes `nonzeros`,
/// of one triangle: each stands for its mirror image too, and those at the same place are summed.
/// Errors: REGOPT_ERROR_INVALID_ARGUMENT for a bad pattern, REGOPT_ERROR_INVALID_SIZE.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_hessian_matrix(
    solver: *mut regopt_solver,
    hessian: regopt_hessian_fn,
    nonzeros: usize,
    rows: *const usize,
    columns: *const usize,
    data: *mut c_void,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "hessian", |inner| {
            if hessian.is_none() {
                inner.clear_hessian_product();
                return Ok(());
            }
            let storage = pattern(nonzeros, rows, columns)?.unwrap_or(Storage::ByColumns);
            Ok(inner.set_hessian_matrix(storage, Context::new(solver, data).gradient(hessian)?)?)
        })
    }
}

/// As regopt_set_residual, for a map whose Jacobian has any form. NULL removes the residual.
/// Errors: REGOPT_ERROR_MISSING_CALLBACK, REGOPT_ERROR_INVALID_SIZE, and REGOPT_ERROR_INVALID_ARGUMENT
/// for a bad pattern, a constant that is not finite, or fields that do not go together.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_residual_map(
    solver: *mut regopt_solver,
    map: *const regopt_map,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "objective", |inner| {
            if map.is_null() {
                inner.clear_residual();
                return Ok(());
            }
            let map = reference("map", map)?.build("residual", solver, inner.variables())?;
            Ok(inner.set_residual(map)?)
        })
    }
}

/// As regopt_set_constraints, for a map whose Jacobian has any form. NULL removes the constraints.
/// Errors: those of regopt_set_residual_map, and REGOPT_ERROR_INVALID_BOUNDS.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_constraints_map(
    solver: *mut regopt_solver,
    map: *const regopt_map,
    lower: *const f64,
    upper: *const f64,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "constraints", |inner| {
            if map.is_null() {
                inner.clear_constraints();
                return Ok(());
            }
            let described = reference("map", map)?;
            let map = described.build("constraint", solver, inner.variables())?;
            let (lower, upper) = limits(lower, upper, described.m)?;
            Ok(inner.set_constraints(map, lower, upper)?)
        })
    }
}

/// As regopt_set_exact_penalty, for a map whose Jacobian has any form but differences.
/// Errors: those of regopt_set_residual_map, and REGOPT_ERROR_UNSUPPORTED for differences.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn regopt_set_exact_penalty_map(
    solver: *mut regopt_solver,
    lambda: f64,
    map: *const regopt_map,
) -> regopt_error {
    // SAFETY: the caller keeps the header's contract.
    unsafe {
        set(solver, "h", |inner| {
            let map = reference("map", map)?.build("exact penalty", solver, inner.variables())?;
            Ok(inner.set_exact_penalty(lambda, map)?)
        })
    }
}
