//! The constraints and the composite terms g(c(x)) of a problem, and their multipliers.

use super::Solver;
use super::arrays::{self, Limits, check_finite};
use super::blocks::Term;
use super::builtin::Regularizer;
use super::map::{Map, map_names};
use crate::error::{Error, Result};
use crate::kernels::image_prox::Variation;
use crate::map::ImageDifferences;
use crate::memory;
use crate::methods::Start;
use crate::regularizer::operator::{Operator, pair_norms::PairNorms};
use crate::regularizer::penalty::Penalty;
use crate::regularizer::{Block, General, Penalties};
use crate::smooth::{Composite, Outer, Role};
use ndarray::{ArrayView1, aview1};

type In<'v> = ArrayView1<'v, f64>;

pub(crate) fn no_constraints() -> Error {
    Error::MissingCallback("there are no multipliers, since no constraint callback is set".into())
}

impl<'a> Solver<'a> {
    /// Sets lower ≤ c(x) ≤ upper, and forgets the multipliers. Equal bounds make an equality.
    pub fn set_constraints(
        &mut self,
        c: Map<'a>,
        lower: Option<In>,
        upper: Option<In>,
    ) -> Result<()> {
        let map = c.in_role(self.n, map_names!("constraint"))?;
        let bounds = Limits::new(lower, upper, map.len)?.to_bounds("constraint")?;
        let constraints = Composite::new(Role::Constraints, map, Outer::of_bounds(bounds))?;
        memory::reserve_one(&mut self.composites)?;
        self.clear_constraints();
        self.composites.insert(0, constraints);
        Ok(())
    }

    /// Removes the constraints.
    pub fn clear_constraints(&mut self) {
        self.remove_composites(Role::Constraints);
    }

    /// The y of the Lagrangian f − yᵀc: as set, or as the last solve left them.
    pub fn multipliers(&self) -> Option<In<'_>> {
        self.constraints().map(|constraints| aview1(&constraints.multipliers))
    }

    /// Sets the multipliers that solves start from. `None` stands for zeros.
    pub fn set_multipliers(&mut self, multipliers: Option<In>) -> Result<()> {
        self.constraints().ok_or_else(no_constraints)?;
        self.replace_multipliers(0, multipliers)
    }

    /// Adds g(c(x)) to the objective, where g is a convex `term` on the values of `c`.
    ///
    /// The terms are numbered from 0 in the order in which they are added, and stay until
    /// [`Self::clear_composites`]. With one, the method is `al`, and f need not be set.
    ///
    /// ```
    /// use regopt::{Map, Regularizer, Solver, Storage, ndarray::array};
    ///
    /// // The median of three numbers minimizes Σ|x − bᵢ|.
    /// let c = Map::affine(3, Storage::ByRows, &[1.0; 3], Some(&[1.0, 2.0, 9.0]))?;
    /// let mut solver = Solver::new(1)?;
    /// solver.add_composite(Regularizer::L1(1.0), c)?;
    /// let mut x = array![0.0];
    /// let report = solver.solve(x.view_mut())?;
    /// assert!((x[0] - 2.0).abs() < 1e-8 && (report.objective - 8.0).abs() < 1e-8);
    /// # Ok::<(), regopt::Error>(())
    /// ```
    pub fn add_composite(&mut self, term: impl Into<Term<'a>>, c: Map<'a>) -> Result<()> {
        let map = c.in_role(self.n, map_names!("composite term"))?;
        let g = term.into().on(map.len, "values of the map")?.into_convex(map.len)?;
        let composite = Composite::new(Role::Added, map, Outer::Regularizer(Box::new(g)))?;
        memory::reserve_one(&mut self.composites)?;
        let place = self.composites.iter().take_while(|term| term.role != Role::Image).count();
        self.composites.insert(place, composite);
        self.next_start = Start::Cold;
        Ok(())
    }

    /// Removes all the terms of [`Self::add_composite`].
    pub fn clear_composites(&mut self) {
        self.remove_composites(Role::Added);
    }

    /// The y of composite term `index`: as set, or as the last solve left them. As for constraints, the
    /// Lagrangian has −yᵀc, so at a solution −y is a subgradient of g at c(x). The total variation of an
    /// image counts as one more term, after the others.
    pub fn composite_multipliers(&mut self, index: usize) -> Result<In<'_>> {
        self.multipliers_of_composite(index).map(aview1)
    }

    pub(super) fn multipliers_of_composite(&mut self, index: usize) -> Result<&[f64]> {
        let place = self.place_of_composite(index)?;
        Ok(&self.composites[place].multipliers)
    }

    /// Sets those that solves start from. `None` stands for zeros.
    pub fn set_composite_multipliers(
        &mut self,
        index: usize,
        multipliers: Option<In>,
    ) -> Result<()> {
        let place = self.place_of_composite(index)?;
        self.replace_multipliers(place, multipliers)
    }

    pub(super) fn constraints(&self) -> Option<&Composite<'a>> {
        self.composites.first().filter(|term| term.role == Role::Constraints)
    }

    /// Whether there is a composite term other than the constraints.
    pub(super) fn has_composites(&self) -> bool {
        self.term.image().is_some() || self.composites.iter().any(|term| term.role == Role::Added)
    }

    fn remove_composites(&mut self, role: Role) {
        self.composites.retain(|term| term.role != role);
        self.next_start = Start::Cold;
    }

    fn place_of_composite(&mut self, index: usize) -> Result<usize> {
        self.update_image()?;
        let first = usize::from(self.constraints().is_some());
        match self.composites.len() - first {
            count if index < count => Ok(first + index),
            count => Err(Error::InvalidArgument(format!(
                "there is no composite term {index}: there are {count}, numbered from 0"
            ))),
        }
    }

    fn replace_multipliers(&mut self, place: usize, given: Option<In>) -> Result<()> {
        let term = &mut self.composites[place];
        term.first_multipliers =
            arrays::checked_copy("the multipliers", given, term.map.len, check_finite)?;
        term.reset_multipliers();
        self.changed();
        Ok(())
    }

    /// Gives the total variation of an image its composite term, or takes that away, if h has changed.
    /// The multipliers of an image of the same size stay, for a warm start.
    pub(super) fn update_image(&mut self) -> Result<()> {
        if !self.term.has_new_image {
            return Ok(());
        }
        let new = self.term.image().map(|image| self.build_image(image)).transpose()?;
        memory::reserve_one(&mut self.composites)?;
        match (self.composites.pop_if(|term| term.role == Role::Image), new) {
            (Some(old), Some(mut new)) if old.map.len == new.map.len => {
                (new.multipliers, new.first_multipliers) = (old.multipliers, old.first_multipliers);
                new.has_diverged = old.has_diverged;
                self.composites.push(new);
            }
            (None, None) => {}
            (_, new) => {
                self.composites.extend(new);
                self.next_start = Start::Cold;
            }
        }
        self.term.has_new_image = false;
        Ok(())
    }

    fn build_image(&self, image: &Regularizer) -> Result<Composite<'a>> {
        let &Regularizer::TotalVariation2d { lambda, rows, columns, is_isotropic } = image else {
            return Err(Error::Unsupported(format!("{} is not of an image", image.name())));
        };
        let selected = self.term.scope().pixels(image, rows, columns, self.n)?;
        let variation = selected.is_none().then_some(Variation { rows, lambda, is_isotropic });
        let differences = Map::matrix_free(ImageDifferences::new(rows, columns, selected)?);
        let map = differences.in_role(self.n, map_names!("total variation"))?;
        let norms: Box<dyn Operator> = match is_isotropic {
            true => Box::new(PairNorms { lambda }),
            false => Box::new(Penalties::new(Penalty::Elastic { l1: lambda, l2: 0.0 }, None)?),
        };
        let mut g = Box::<General>::default();
        g.blocks.own.insert(Block::new(norms)).select(memory::collect(0..map.len as u32)?)?;
        g.complete(map.len)?;
        let mut composite = Composite::new(Role::Image, map, Outer::Regularizer(g))?;
        composite.variation = variation;
        Ok(composite)
    }
}
