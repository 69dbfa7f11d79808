//! Allocation that fails with an error where `Vec` would abort.

use crate::error::{Error, Result};
use std::cell::Cell;
use std::hint::black_box;

/// A block of at least this many bytes is followed by a test for [`HEADROOM`]. Testing after smaller
/// ones would cost an allocation each, and they use little of it. A round value: one page.
const LARGE_BLOCK: usize = 4096;
/// The bytes that must remain for boxes and messages. More would refuse problems that just fit.
/// A round value well above what those take.
const HEADROOM: usize = 32_768;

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
    if block.capacity() * size_of::<T>() >= LARGE_BLOCK {
        probe(HEADROOM)?;
    }
    Ok(block)
}

/// `len` zeros. The system maps the pages on first use, so an unused tail costs no memory.
pub fn zeros<T: bytemuck::Zeroable>(len: usize) -> Result<Vec<T>> {
    // glibc has a fast path for small blocks, but not for those that it must fill with zeros.
    if len.saturating_mul(size_of::<T>()) < LARGE_BLOCK {
        return collect((0..len).map(|_| T::zeroed()));
    }
    leaving_room(bytemuck::try_zeroed_vec(len).map_err(|()| out_of_memory::<T>(len))?)
}

/// An empty vector that holds `capacity` items without growing.
pub fn with_capacity<T>(capacity: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(|_| out_of_memory::<T>(capacity))?;
    leaving_room(items)
}

/// Makes room for one more item.
pub fn reserve_one<T>(items: &mut Vec<T>) -> Result<()> {
    items.try_reserve(1).map_err(|_| out_of_memory::<T>(2 * items.len() + 1))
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

/// Has `faer` allocate the buffer that it keeps for each thread's large matrix products, if matrices
/// of up to `side` rows and columns need it. `faer` would abort if that failed.
///
/// Call it before each factorization, and not once for a work space: a solver may have moved to
/// another thread since. Only the first call on a thread costs anything.
pub fn prepare_products(side: usize) -> Result<()> {
    /// `faer` multiplies matrices up to this size without the buffer.
    const LARGEST_UNBUFFERED: usize = 16;
    /// A product of this size uses the buffer on every processor.
    const SIDE: usize = 48;
    /// The bytes that must be free. The buffer takes 4 MiB on x86-64, but follows the size of a cache
    /// elsewhere, hence the margin.
    const ROOM: usize = 32 << 20;
    thread_local! {
        static HAS_BUFFER: Cell<bool> = const { Cell::new(false) };
    }
    if side <= LARGEST_UNBUFFERED || HAS_BUFFER.get() {
        return Ok(());
    }
    let (factor, mut product) = (zeros::<f64>(SIDE * SIDE)?, zeros::<f64>(SIDE * SIDE)?);
    probe(ROOM)?;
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
    HAS_BUFFER.set(true);
    Ok(())
}

/// Numbers that start on a cache line, so that no register of them is split over two.
pub struct Aligned {
    entries: Vec<f64>,
    start: usize,
}

impl Aligned {
    /// The numbers in a cache line.
    pub const LINE: usize = 8;

    /// As [`zeros`].
    pub fn zeros(len: usize) -> Result<Self> {
        let mut entries = zeros::<f64>(len.saturating_add(Self::LINE))?;
        let start = entries.as_ptr().align_offset(Self::LINE * size_of::<f64>()).min(Self::LINE);
        entries.truncate(start + len);
        Ok(Self { entries, start })
    }
}

impl std::ops::Deref for Aligned {
    type Target = [f64];

    #[inline(always)]
    fn deref(&self) -> &[f64] {
        &self.entries[self.start..]
    }
}

impl std::ops::DerefMut for Aligned {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.entries[self.start..]
    }
}
