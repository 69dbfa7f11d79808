//! What a subsolver that factors asks of its model.

use crate::hessian::interface::Hessian;
use crate::matrix::Faces;
use crate::smooth::{Derivative, SecondOrder};

/// A model that follows a matrix of the user's. Each method takes that matrix, at the iterate.
pub trait FactoredHessian: Hessian {
    /// Which matrix it follows.
    fn order(&self) -> SecondOrder;

    /// Brings the model up to date with it, which costs little if it has not changed.
    fn follow(&mut self, derivative: Derivative);

    /// out = B·v, over all the variables.
    fn multiply(&mut self, derivative: Derivative, v: &[f64], out: &mut [f64]);

    /// vᵀBv.
    fn curvature(&mut self, derivative: Derivative, v: &[f64]) -> f64;

    /// B on the [members](Self::members), which it numbers from 0.
    fn faces<'f>(&'f mut self, derivative: Derivative<'f>) -> impl Faces + 'f;

    /// The variables whose entries of B are stored, or `None` if all are.
    fn members(&self) -> Option<&[usize]> {
        None
    }

    /// Makes these variables members. If there is no room, the others are dropped first.
    fn admit(&mut self, _derivative: Derivative, _newcomers: &[usize]) {}

    /// out += factor·B·v over all the variables, for a `v` that has an entry for each member.
    fn add_members_product(&mut self, _: Derivative, _factor: f64, _v: &[f64], _out: &mut [f64]) {}

    /// Whether the last face that was factored has curvature in every direction, and none that is a
    /// guess much above JᵀJ. Only then does a short Newton step show that little is left to gain.
    fn is_regular(&mut self) -> bool;
}
