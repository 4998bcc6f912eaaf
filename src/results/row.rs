//! Typed rows. [`rows!`] defines a row once, and its header, its cells and its reader all follow from that.

use std::ops::Range;

use serde::de::{DeserializeOwned, IntoDeserializer, value};

use crate::solver::Status;
use crate::{LinkId, NodeId, Result, ZoneId};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cell<'a> {
    Empty,
    Text(&'a str),
    Number(f64),
    Count(usize),
    Flag(bool),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Kind {
    Text,
    Number,
    Count,
    Flag,
    /// A count of milliseconds from 1970, on the local clock. Only Parquet files have it.
    Time,
    /// The same, of days.
    Day,
    /// Any number of columns of numbers, which the writer names: one for each case, say.
    Group,
}

/// A field's name and type.
pub(crate) type Column = (&'static str, Kind);

/// A row, a run of its columns, or one value.
pub(crate) trait Fields: Sized {
    /// Adds its columns. A single value takes the `name` of its field.
    fn columns(name: &'static str, all: &mut Vec<Column>);
    fn write<'a>(&'a self, cells: &mut Vec<Cell<'a>>);
    /// None if a cell does not hold its type.
    fn read(record: &mut Record) -> Option<Self>;
}

/// A row that has a table of its own.
pub(crate) trait Table: Fields {
    /// That of its file, without `.csv`.
    const NAME: &str;
}

pub(crate) fn columns<R: Fields>() -> Vec<Column> {
    let mut all = Vec::new();
    R::columns("", &mut all);
    all
}

/// `groups` has the names of each [`Kind::Group`] in turn.
pub(super) fn header<R: Fields>(groups: &[Vec<String>]) -> Vec<(&str, Kind)> {
    let mut groups = groups.iter();
    let named = columns::<R>().into_iter().flat_map(|(name, kind)| match kind {
        Kind::Group => {
            groups.next().into_iter().flatten().map(|name| (name.as_str(), Kind::Number)).collect()
        }
        _ => vec![(name, kind)],
    });
    named.collect()
}

/// Its cells by the names of their columns, up to its first group. What is empty or not finite is null.
pub(crate) fn object<R: Fields>(row: &R) -> serde_json::Map<String, serde_json::Value> {
    let mut cells = Vec::new();
    row.write(&mut cells);
    let value = |cell: Cell| match cell {
        Cell::Empty | Cell::Text("") => serde_json::Value::Null,
        Cell::Text(text) => text.into(),
        Cell::Number(number) => number.into(),
        Cell::Count(count) => count.into(),
        Cell::Flag(flag) => flag.into(),
    };
    let columns = columns::<R>().into_iter().take_while(|(_, kind)| *kind != Kind::Group);
    columns.zip(cells).map(|((name, _), cell)| (name.to_owned(), value(cell))).collect()
}

/// Where tables go: a folder of CSV files, or data frames.
pub(crate) trait Sink {
    /// `groups` is as in [`header`].
    fn table<R: Fields>(
        &mut self,
        name: &str,
        groups: &[Vec<String>],
        rows: impl Iterator<Item = R>,
    ) -> Result<()>;

    fn rows<R: Table>(&mut self, rows: impl IntoIterator<Item = R>) -> Result<()> {
        self.rows_under("", rows)
    }

    /// For a table that is too long for CSV. A folder has it as Parquet.
    fn long_rows<R: Table>(&mut self, rows: impl IntoIterator<Item = R>) -> Result<()> {
        self.rows(rows)
    }

    fn rows_under<R: Table>(&mut self, prefix: &str, rows: impl IntoIterator<Item = R>) -> Result<()> {
        self.table(&format!("{prefix}{}", R::NAME), &[], rows.into_iter())
    }
}

/// One line of a file, which a row reads field by field.
pub(crate) struct Record<'a> {
    pub(super) cells: &'a [&'a str],
    /// By field: its name, and its columns in the file. A field that an earlier release did not write has none.
    pub(super) layout: &'a [(&'static str, Range<usize>)],
    /// How many fields have been read.
    pub(super) position: usize,
}

impl<'a> Record<'a> {
    fn next(&mut self) -> &'a [&'a str] {
        self.position += 1;
        &self.cells[self.layout[self.position - 1].1.clone()]
    }

    /// Reads a row whose columns are among this one's, in any order.
    pub fn part<R: Fields>(&self) -> Option<R> {
        let own = |(name, _): Column| self.layout.iter().find(|(other, _)| *other == name).cloned();
        let layout: Vec<_> = columns::<R>().into_iter().map(own).collect::<Option<_>>()?;
        R::read(&mut Record { cells: self.cells, layout: &layout, position: 0 })
    }
}

/// What one cell holds.
pub(crate) trait Value: Sized {
    const KIND: Kind;
    fn cell(&self) -> Cell<'_>;
    fn parse(text: &str) -> Option<Self>;
}

impl<T: Value> Fields for T {
    fn columns(name: &'static str, all: &mut Vec<Column>) {
        all.push((name.trim_start_matches("r#"), T::KIND));
    }

    fn write<'a>(&'a self, cells: &mut Vec<Cell<'a>>) {
        cells.push(self.cell());
    }

    fn read(record: &mut Record) -> Option<Self> {
        T::parse(record.next().first().unwrap_or(&""))
    }
}

impl<T: Value> Value for Option<T> {
    const KIND: Kind = T::KIND;

    fn cell(&self) -> Cell<'_> {
        self.as_ref().map_or(Cell::Empty, T::cell)
    }

    fn parse(text: &str) -> Option<Self> {
        if text.is_empty() { Some(None) } else { T::parse(text).map(Some) }
    }
}

/// The cell of a [`Kind::Day`].
#[derive(Clone)]
pub(crate) struct Day(pub i32);

impl Value for Day {
    const KIND: Kind = Kind::Day;

    fn cell(&self) -> Cell<'_> {
        Cell::Count(self.0 as usize)
    }

    fn parse(text: &str) -> Option<Self> {
        text.parse().ok().map(Self)
    }
}

/// The cell of a [`Kind::Time`].
#[derive(Clone)]
pub(crate) struct Time(pub usize);

impl Value for Time {
    const KIND: Kind = Kind::Time;

    fn cell(&self) -> Cell<'_> {
        Cell::Count(self.0)
    }

    fn parse(text: &str) -> Option<Self> {
        text.parse().ok().map(Self)
    }
}

/// The cells of a [`Kind::Group`].
pub(crate) type Group = Vec<Option<f64>>;

impl Fields for Group {
    fn columns(name: &'static str, all: &mut Vec<Column>) {
        all.push((name, Kind::Group));
    }

    fn write<'a>(&'a self, cells: &mut Vec<Cell<'a>>) {
        cells.extend(self.iter().map(Value::cell));
    }

    fn read(record: &mut Record) -> Option<Self> {
        record.next().iter().map(|text| Value::parse(text)).collect()
    }
}

/// The variant of an enum that has this name in serde.
pub(super) fn variant<T: DeserializeOwned>(text: &str) -> Option<T> {
    T::deserialize(IntoDeserializer::<value::Error>::into_deserializer(text)).ok()
}

/// Makes each type a [`Value`], given its kind, what its cell holds, and its parser.
macro_rules! values {
    ($($($type:ty),+ => $kind:ident, $cell:expr, $parse:expr;)+) => {$($(
        impl $crate::results::row::Value for $type {
            const KIND: $crate::results::row::Kind = $crate::results::row::Kind::$kind;

            fn cell(&self) -> $crate::results::row::Cell<'_> {
                $crate::results::row::Cell::$kind(Some(self).map($cell).unwrap_or_default())
            }

            fn parse(text: &str) -> Option<Self> {
                Some(text).and_then($parse)
            }
        }
    )+)+};
}
pub(super) use values;

values! {
    f64 => Number, |own| *own, |text| text.parse().ok();
    usize => Count, |own| *own, |text| text.parse().ok();
    bool => Flag, |own| *own, |text| text.parse().ok();
    String, LinkId, NodeId, ZoneId => Text, |own| own.as_str(), |text| Some(text.into());
    Status => Text, |own| own.name(), variant;
}

/// Defines rows. Each field is a column, or the columns of another row. `Row = "name"` makes it a [`Table`].
macro_rules! rows {
    ($($(#[$meta:meta])* $row:ident $(= $name:literal)? { $($(#[$doc:meta])* $field:ident: $type:ty),+ $(,)? })+) => {$(
        $(#[$meta])*
        #[derive(Clone)]
        pub(crate) struct $row { $($(#[$doc])* pub $field: $type),+ }

        $(impl $crate::results::row::Table for $row { const NAME: &str = $name; })?

        impl $crate::results::row::Fields for $row {
            fn columns(_: &'static str, all: &mut Vec<$crate::results::row::Column>) {
                $(<$type as $crate::results::row::Fields>::columns(stringify!($field), all);)+
            }

            fn write<'a>(&'a self, cells: &mut Vec<$crate::results::row::Cell<'a>>) {
                $($crate::results::row::Fields::write(&self.$field, cells);)+
            }

            fn read(record: &mut $crate::results::row::Record) -> Option<Self> {
                Some(Self { $($field: $crate::results::row::Fields::read(record)?),+ })
            }
        }
    )+};
}
pub(super) use rows;
