//! Word of how a long job is going. The library prints nothing itself.

/// A step in a long job, for a progress display.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// A stage begins; the text names it.
    Stage(&'a str),
    /// The trip files have given so many rows so far.
    Rows(u64),
    /// The solver has finished an iteration.
    #[non_exhaustive]
    Iteration {
        /// How many it has made.
        count: usize,
        /// The gap that it has reached.
        gap: f64,
    },
}

/// Something that is told of each [`Progress`]. Pass `&|_| {}` to ignore them.
pub type Observer<'a> = &'a (dyn Fn(Progress<'_>) + Sync);
