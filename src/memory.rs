//! Allocation that fails with an error where `Vec` would abort.

use crate::error::{Error, Result};
use std::hint::black_box;

fn out_of_memory<T>(len: usize) -> Error {
    Error::OutOfMemory { bytes: len.saturating_mul(size_of::<T>()) }
}

/// Fails unless `bytes` more could be allocated now.
pub fn probe(bytes: usize) -> Result<()> {
    let mut room: Vec<u8> = Vec::new();
    room.try_reserve_exact(bytes).map_err(|_| out_of_memory::<u8>(bytes))?;
    black_box(&room);
    Ok(())
}

/// Passes a large block on only if it has left room for the boxes and messages that follow it,
/// whose allocation cannot fail gracefully.
fn leaving_room<T>(block: Vec<T>) -> Result<Vec<T>> {
    if block.capacity() * size_of::<T>() >= 4096 {
        probe(32_768)?;
    }
    Ok(block)
}

/// `len` zeros. The system maps the pages on first use, so an unused tail costs no memory.
pub fn zeros<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    leaving_room(bytemuck::try_zeroed_vec(len).map_err(|()| out_of_memory::<T>(len))?)
}

/// An empty vector that holds `capacity` items without growing.
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(|_| out_of_memory::<T>(capacity))?;
    leaving_room(items)
}

/// The items of an iterator.
pub fn collect<T>(source: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut items = with_capacity(source.len())?;
    items.extend(source);
    Ok(items)
}

/// Scratch space for one of `faer`'s factorizations.
pub fn scratch(need: faer::dyn_stack::StackReq) -> Result<faer::dyn_stack::MemBuffer> {
    faer::dyn_stack::MemBuffer::try_new(need).map_err(|_| out_of_memory::<u8>(need.size_bytes()))
}

/// Has `faer` allocate the buffer that it keeps for each thread's large matrix products. It would do
/// that in the middle of a solve, and abort if it failed.
pub fn prepare_products() -> Result<()> {
    const SIDE: usize = 48;
    let (factor, mut product) = (zeros::<f64>(SIDE * SIDE)?, zeros::<f64>(SIDE * SIDE)?);
    probe(32 << 20)?;
    let factor = faer::MatRef::from_column_major_slice(&factor, SIDE, SIDE);
    let product = faer::MatMut::from_column_major_slice_mut(&mut product, SIDE, SIDE);
    faer::linalg::matmul::matmul(
        product,
        faer::Accum::Replace,
        factor,
        factor,
        1.0,
        faer::Par::Seq,
    );
    Ok(())
}
