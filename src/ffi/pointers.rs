//! Every conversion of a caller's pointer. Each function requires that a pointer which is not null
//! is valid, for the given length, while the result is used.

use super::failure::{Attempt, Failure};
use crate::{Error, MAX_VARIABLES, memory};
use libc::c_char;
use ndarray::{ArrayView1, ArrayViewMut1, aview_mut1, aview1};
use std::borrow::Cow;
use std::ffi::CStr;

fn check<T>(name: &'static str, pointer: *const T, len: usize) -> Attempt {
    if len > MAX_VARIABLES {
        let message =
            format!("`{name}` can have at most {MAX_VARIABLES} entries, but it has {len}");
        return Err(Error::InvalidSize(message).into());
    }
    match pointer {
        _ if pointer.is_null() => Err(Failure::Null(name)),
        _ if !pointer.is_aligned() => Err(Failure::Misaligned(name)),
        _ => Ok(()),
    }
}

/// An array that is read. With no entries it may be null.
pub unsafe fn slice<'p, T>(name: &'static str, pointer: *const T, len: usize) -> Attempt<&'p [T]> {
    if len == 0 {
        return Ok(&[]);
    }
    check(name, pointer, len)?;
    // SAFETY: the pointer is aligned and not null, and the caller vouches for its length.
    Ok(unsafe { std::slice::from_raw_parts(pointer, len) })
}

/// A struct that is read.
pub unsafe fn reference<'p, T>(name: &'static str, pointer: *const T) -> Attempt<&'p T> {
    // SAFETY: the caller's promise is that of `slice`.
    unsafe { slice(name, pointer, 1) }.map(|one| &one[0])
}

/// An array that is written. With no entries it may be null.
pub unsafe fn slice_mut<'p, T>(
    name: &'static str,
    pointer: *mut T,
    len: usize,
) -> Attempt<&'p mut [T]> {
    if len == 0 {
        return Ok(&mut []);
    }
    check(name, pointer, len)?;
    // SAFETY: as in `slice`, and the caller holds no other reference to the array.
    Ok(unsafe { std::slice::from_raw_parts_mut(pointer, len) })
}

/// An array for which null has a meaning of its own.
pub unsafe fn optional<'p, T>(
    name: &'static str,
    pointer: *const T,
    len: usize,
) -> Attempt<Option<&'p [T]>> {
    // SAFETY: the caller's promise is that of `slice`.
    (!pointer.is_null()).then(|| unsafe { slice(name, pointer, len) }).transpose()
}

/// [`slice`] as a view.
pub unsafe fn view<'p>(
    name: &'static str,
    pointer: *const f64,
    len: usize,
) -> Attempt<ArrayView1<'p, f64>> {
    // SAFETY: the caller's promise is that of `slice`.
    unsafe { slice(name, pointer, len) }.map(aview1)
}

type Side<'p> = Option<ArrayView1<'p, f64>>;

/// Lower and upper bounds, either of which may be null.
pub unsafe fn limits<'p>(
    lower: *const f64,
    upper: *const f64,
    len: usize,
) -> Attempt<(Side<'p>, Side<'p>)> {
    // SAFETY: the caller's promise is that of `slice`.
    let (lower, upper) =
        unsafe { (optional("lower", lower, len)?, optional("upper", upper, len)?) };
    Ok((lower.map(aview1), upper.map(aview1)))
}

/// A string. Bytes that are not UTF-8 are replaced, so that it matches no name.
pub unsafe fn text<'p>(name: &'static str, pointer: *const c_char) -> Attempt<Cow<'p, str>> {
    check(name, pointer, 1)?;
    // SAFETY: the pointer is not null, and the caller vouches for the final zero.
    Ok(unsafe { CStr::from_ptr(pointer) }.to_string_lossy())
}

/// Writes one result.
pub unsafe fn put<T>(name: &'static str, pointer: *mut T, value: T) -> Attempt {
    check(name, pointer, 1)?;
    // SAFETY: the pointer is aligned and not null, and the caller vouches for it.
    unsafe { pointer.write(value) };
    Ok(())
}

/// Writes one result, unless the pointer is null.
pub unsafe fn put_if_wanted<T>(name: &'static str, pointer: *mut T, value: T) -> Attempt {
    // SAFETY: the caller's promise is that of `put`.
    if pointer.is_null() { Ok(()) } else { unsafe { put(name, pointer, value) } }
}

/// Lets `fill` write the array `z`, through a copy if it overlaps one of the `inputs`.
pub unsafe fn fill_output(
    z: *mut f64,
    len: usize,
    inputs: &[*const f64],
    fill: impl FnOnce(ArrayViewMut1<f64>) -> Attempt,
) -> Attempt {
    let overlaps = |input: &*const f64| input.addr().abs_diff(z.addr()) < len * size_of::<f64>();
    if z.is_null() || !inputs.iter().any(overlaps) {
        // SAFETY: the caller vouches for `z`, and no input refers to it.
        return fill(aview_mut1(unsafe { slice_mut("z", z, len) }?));
    }
    let mut copy = memory::zeros(len)?;
    fill(aview_mut1(&mut copy))?;
    // SAFETY: the caller vouches for `z`, and `fill` is done with the inputs.
    unsafe { slice_mut("z", z, len) }?.copy_from_slice(&copy);
    Ok(())
}
