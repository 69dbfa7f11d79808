//! A map in its role in a problem.

use super::cache::MatrixCache;
use super::differences::Differences;
use super::lengths::Domain;
use super::stencil::Stencil;
use crate::callback::{MatrixFreeMap, MatrixMap, VectorFn, answer, finite_vector};
use crate::error::{Error, Result};
use crate::kernels::Values;
use crate::matrix::{Format, MatrixView, OwnedStorage, Shape, Storage};
use crate::memory;

/// A map as the user describes it, before it is checked against the number of variables.
pub enum MapForm<'a> {
    /// With products.
    Products(Box<dyn MatrixFreeMap + 'a>),
    /// With a matrix.
    Matrix(Box<dyn MatrixMap + 'a>, OwnedStorage),
    /// By its values alone.
    Differences(VectorFn<'a>, OwnedStorage),
    /// As Ax − b, with the entries of A and then b.
    Affine(OwnedStorage, Vec<f64>, Option<Vec<f64>>),
}

/// What messages call the parts of a map.
#[derive(Clone, Copy)]
#[allow(missing_docs, reason = "each is the name of the function of that name")]
pub struct MapNames {
    pub value: &'static str,
    pub jprod: &'static str,
    pub jtprod: &'static str,
    pub jacobian: &'static str,
}

/// How often the user's functions were called in this solve.
#[derive(Clone, Copy, Default)]
pub struct MapCalls {
    /// Values, those for differences included.
    pub values: u64,
    /// Jacobians, from a callback or by differences.
    pub jacobians: u64,
    /// Products with J that formed a matrix.
    pub forming_products: u64,
}

enum Functions<'a> {
    /// The matrix is there once a solve has asked for it to be formed.
    Products {
        functions: Box<dyn MatrixFreeMap + 'a>,
        formed: Option<(MatrixCache, Vec<f64>)>,
    },
    Matrix {
        functions: Box<dyn MatrixMap + 'a>,
        cache: MatrixCache,
    },
    Differences {
        value: VectorFn<'a>,
        differences: Box<Differences>,
        cache: MatrixCache,
    },
    Affine {
        format: Format,
        entries: Vec<f64>,
        offset: Option<Vec<f64>>,
    },
}

/// It checks what the user's functions give, and it alone knows in which form they give the Jacobian J.
pub struct VectorMap<'a> {
    /// The number of values.
    pub len: usize,
    /// What messages call its parts.
    pub names: MapNames,
    /// The calls in this solve.
    pub calls: MapCalls,
    /// Differences repeat no move once there have been this many values.
    max_values: u64,
    functions: Functions<'a>,
}

impl<'a> VectorMap<'a> {
    /// Checks a map of `size` = [values, variables].
    pub fn new(size: [usize; 2], names: MapNames, form: MapForm<'a>) -> Result<Self> {
        let ([m, n], format) =
            (size, |storage: Storage| Format::new(names.jacobian, size, storage));
        let functions = match form {
            MapForm::Products(functions) => Functions::Products { functions, formed: None },
            MapForm::Matrix(functions, storage) => Functions::Matrix {
                functions,
                cache: MatrixCache::new(n, format(storage.borrow())?)?,
            },
            MapForm::Differences(value, storage) => {
                // Differences write a dense matrix by columns, and a full pattern counts as one.
                let format = match format(storage.borrow())? {
                    sparse if sparse.pattern().is_some() => sparse,
                    _ => format(Storage::ByColumns)?,
                };
                let differences = Box::new(Differences::new(size, &format)?);
                Functions::Differences { value, differences, cache: MatrixCache::new(n, format)? }
            }
            MapForm::Affine(storage, entries, offset) => {
                let mut format = format(storage.borrow())?;
                Functions::Affine { entries: format.constant(entries)?, format, offset }
            }
        };
        Ok(Self { len: m, names, calls: MapCalls::default(), max_values: u64::MAX, functions })
    }

    /// The shape of J, unless it is known only by products.
    pub fn shape(&self) -> Option<Shape> {
        match &self.functions {
            Functions::Products { .. } => None,
            Functions::Matrix { cache, .. } | Functions::Differences { cache, .. } => {
                Some(cache.format.shape())
            }
            Functions::Affine { format, .. } => Some(format.shape()),
        }
    }

    /// Whether J is known only by products.
    pub fn has_products(&self) -> bool {
        matches!(self.functions, Functions::Products { .. })
    }

    /// Whether J is the same everywhere.
    pub fn is_affine(&self) -> bool {
        matches!(self.functions, Functions::Affine { .. })
    }

    /// Makes room to form J from its products with `n` unit vectors, if it is known only by those.
    pub fn reserve_matrix(&mut self, n: usize) -> Result<()> {
        if let Functions::Products { formed: formed @ None, .. } = &mut self.functions {
            let format = Format::new(self.names.jacobian, [self.len, n], Storage::ByColumns)?;
            *formed = Some((MatrixCache::new(n, format)?, memory::zeros(n)?));
        }
        Ok(())
    }

    fn cache(&mut self) -> Option<&mut MatrixCache> {
        match &mut self.functions {
            Functions::Products { formed, .. } => formed.as_mut().map(|(cache, _)| cache),
            Functions::Matrix { cache, .. } | Functions::Differences { cache, .. } => Some(cache),
            Functions::Affine { .. } => None,
        }
    }

    fn differences(&self) -> Option<&Differences> {
        if let Functions::Differences { differences, .. } = &self.functions {
            Some(differences)
        } else {
            None
        }
    }

    /// Forgets all values and matrices, since the user's data may have changed.
    pub fn forget(&mut self) {
        self.cache().into_iter().for_each(MatrixCache::clear);
        if let Functions::Differences { differences, .. } = &mut self.functions {
            differences.forget();
        }
    }

    /// Starts a solve, which may evaluate the map `max_values` times.
    pub fn begin(&mut self, domain: Domain, max_values: u64, is_resumed: bool) {
        (self.calls, self.max_values) = (MapCalls::default(), max_values);
        self.forget();
        if let Functions::Differences { differences, .. } = &mut self.functions {
            differences.begin(domain, is_resumed);
        }
    }

    /// The point of the last Jacobian or product becomes the iterate, whose Jacobian is kept.
    pub fn accept(&mut self) {
        self.cache().into_iter().for_each(MatrixCache::accept);
    }

    /// Tells differences the scales that the loop runs with.
    pub fn set_scales(&mut self, scales: Values) {
        if let Functions::Differences { differences, .. } = &mut self.functions {
            differences.lengths.set_scales(scales);
        }
    }

    /// The stencil, if J comes from differences.
    pub fn stencil(&self) -> Option<Stencil> {
        self.differences().map(Differences::stencil)
    }

    /// Makes differences use this stencil, and forgets the matrices that a less accurate one has given.
    pub fn set_stencil(&mut self, stencil: Stencil) {
        if let Functions::Differences { differences, cache, .. } = &mut self.functions {
            differences.set_stencil(stencil);
            if stencil != Stencil::Forward {
                cache.clear();
            }
        }
    }

    /// Whether J comes from differences.
    pub fn uses_differences(&self) -> bool {
        self.differences().is_some()
    }

    /// The values that one Jacobian takes.
    pub fn jacobian_cost(&self) -> u64 {
        self.differences().map_or(0, Differences::cost)
    }

    /// Adds Eᵀw to `out`, where E is the error that a stencil has measured in the last Jacobian. Says
    /// whether that error can be believed.
    pub fn add_error(&self, w: &[f64], out: &mut [f64]) -> bool {
        let Functions::Differences { differences, cache, .. } = &self.functions else {
            return true;
        };
        match cache.format.pattern() {
            Some(pattern) => {
                for (i, w) in w.iter().enumerate() {
                    pattern
                        .row(i)
                        .for_each(|k| out[pattern.columns[k]] += differences.errors[k] * w);
                }
            }
            None => {
                for (out, column) in out.iter_mut().zip(differences.errors.chunks_exact(self.len)) {
                    *out += column.iter().zip(w).map(|(error, w)| error * w).sum::<f64>();
                }
            }
        }
        differences.is_trusted
    }

    /// The values at `x`, all finite.
    pub fn evaluate(&mut self, x: &[f64], out: &mut [f64]) -> Result<()> {
        self.calls.values += 1;
        let outcome = match &mut self.functions {
            Functions::Products { functions, .. } => functions.value(x, out),
            Functions::Matrix { functions, .. } => functions.value(x, out),
            Functions::Differences { value, .. } => value(x, out),
            Functions::Affine { format, entries, offset } => {
                format.view(entries).apply(x, out);
                out.iter_mut()
                    .zip(offset.iter().flatten())
                    .for_each(|(entry, offset)| *entry -= offset);
                Ok(())
            }
        };
        answer(self.names.value, outcome)?;
        finite_vector(self.names.value, out)?;
        if let Functions::Differences { differences, .. } = &mut self.functions {
            differences.note_values(x, out);
        }
        Ok(())
    }

    /// J(x), and a number that changes whenever it does. For products, see [`Self::reserve_matrix`].
    pub fn jacobian(&mut self, x: &[f64]) -> Result<(MatrixView<'_>, u64)> {
        let Self { len, names, calls, max_values, functions } = self;
        match functions {
            Functions::Affine { format, entries, .. } => Ok((format.view(entries), 0)),
            Functions::Matrix { functions, cache } => cache.at(x, |format, kept| {
                calls.jacobians += 1;
                format.fill(kept, |entries| answer(names.jacobian, functions.jacobian(x, entries)))
            }),
            Functions::Differences { value, differences, cache } => cache.at(x, |format, kept| {
                calls.jacobians += 1;
                let spare =
                    max_values.saturating_sub(calls.values.saturating_add(differences.cost()));
                differences.jacobian(x, spare, kept, &mut |x, out| {
                    calls.values += 1;
                    answer(names.value, value(x, out))
                        .and_then(|()| finite_vector(names.value, out))
                })?;
                format.check_finite(kept)
            }),
            Functions::Products { functions, formed: Some((cache, unit)) } => {
                cache.at(x, |_, kept| {
                    for (j, column) in kept.chunks_exact_mut(*len).enumerate() {
                        unit.fill(0.0);
                        unit[j] = 1.0;
                        calls.forming_products += 1;
                        answer(names.jprod, functions.jprod(x, unit, column))?;
                        finite_vector(names.jprod, column)?;
                    }
                    Ok(())
                })
            }
            Functions::Products { formed: None, .. } => {
                Err(Error::Unsupported(format!("the {} is known only by products", names.jacobian)))
            }
        }
    }

    /// What messages call the source of J·v, or with `is_transposed` of Jᵀw.
    pub fn product_name(&self, is_transposed: bool) -> &'static str {
        match is_transposed {
            _ if !self.has_products() => self.names.jacobian,
            true => self.names.jtprod,
            false => self.names.jprod,
        }
    }

    /// J(x) v, all finite.
    pub fn apply(&mut self, x: &[f64], v: &[f64], out: &mut [f64]) -> Result<()> {
        match &mut self.functions {
            Functions::Products { functions, .. } => {
                answer(self.names.jprod, functions.jprod(x, v, out))?
            }
            _ => self.jacobian(x)?.0.apply(v, out),
        }
        finite_vector(self.product_name(false), out)
    }

    /// J(x)ᵀ w, all finite.
    pub fn apply_transposed(&mut self, x: &[f64], w: &[f64], out: &mut [f64]) -> Result<()> {
        match &mut self.functions {
            Functions::Products { functions, .. } => {
                answer(self.names.jtprod, functions.jtprod(x, w, out))?
            }
            _ => self.jacobian(x)?.0.apply_transposed(w, out),
        }
        finite_vector(self.product_name(true), out)
    }
}
