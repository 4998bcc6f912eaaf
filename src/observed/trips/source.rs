//! A file of CSV, Parquet or GPX, or a data frame as a series of chunks, so that no file has to fit in memory.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use polars::prelude::{
    Column, CsvReadOptions, DataFrame, DataType, Field, PolarsError, PolarsResult, Schema, SerReader,
};

use super::hive::partition_of;
use super::{TripSettings, gpx, names};
use crate::base::paths;
use crate::formats::table::{
    self, Block, Blocks, DecimalMark, GPX, Header, Heading, ParquetFile, RawBlock, TableInput, guarded_polars,
};
use crate::{Error, ErrorKind, Result};

/// A chunk of a data frame has this many rows. Row groups of Parquet are read together until they have as many.
const CHUNK_ROWS: usize = 100_000;

pub(super) struct Source {
    header: Header,
    format: Format,
    /// The values that its folders give the last columns of the header, as in `PULocationID=4/`.
    partition: Arc<[Option<String>]>,
}

enum Format {
    Csv(PathBuf, Box<Blocks>),
    Parquet { file: Arc<ParquetFile>, next_group: usize, next_row: usize },
    Frame { frame: DataFrame, next_row: usize },
}

/// Some rows of a file that any thread can read.
pub(super) struct Chunk {
    rows: Rows,
    /// How many columns the file itself has.
    width: usize,
    partition: Arc<[Option<String>]>,
}

enum Rows {
    Csv(PathBuf, RawBlock),
    /// Some row groups, and how many rows come before them.
    Parquet(Arc<ParquetFile>, std::ops::Range<usize>, usize),
    /// The rows, and how many come before them.
    Frame(DataFrame, usize),
}

/// Some rows of a file.
pub(super) struct Frame {
    cells: DataFrame,
    /// By column of `cells`: its index in the file.
    columns: Vec<usize>,
    numbering: Numbering,
    /// The lines of rows that could not be split into the header's columns.
    pub malformed: Vec<u64>,
    /// Whether the file stops in the middle of its last row.
    pub is_cut_short: bool,
}

enum Numbering {
    Lines(Vec<u64>),
    RowsFrom(usize),
}

impl Frame {
    pub fn len(&self) -> usize {
        self.cells.height()
    }

    /// The column at that index in the file, which must be one of those asked for.
    pub fn column(&self, index: usize) -> &Column {
        &self.cells[self.columns.partition_point(|&column| column < index)]
    }

    /// Its rows in parts small enough for their values to stay in the processor's cache.
    pub fn parts(&self) -> impl Iterator<Item = Self> {
        const ROWS: usize = 8192;
        (0..self.len()).step_by(ROWS).map(|first| self.rows(first, ROWS))
    }

    /// Up to `count` rows, from `first`.
    pub fn rows(&self, first: usize, count: usize) -> Self {
        let numbering = match &self.numbering {
            Numbering::Lines(lines) => {
                Numbering::Lines(lines[first..lines.len().min(first + count)].to_vec())
            }
            Numbering::RowsFrom(before) => Numbering::RowsFrom(before + first),
        };
        Self {
            cells: self.cells.slice(first as i64, count),
            columns: self.columns.clone(),
            numbering,
            malformed: Vec::new(),
            is_cut_short: false,
        }
    }

    /// Where a person finds `row` in the file.
    pub fn location(&self, row: usize) -> String {
        match &self.numbering {
            Numbering::Lines(lines) => format!("line {}", lines[row]),
            Numbering::RowsFrom(first) => format!("row {}", first + row + 1),
        }
    }
}

impl Source {
    pub fn open(input: &TableInput, settings: &TripSettings) -> Result<Self> {
        let (mut names, format) = match input {
            TableInput::File(path) => Self::open_file(path, settings)?,
            TableInput::Frame(frame) => Self::of_frame(frame.cells.clone()),
        };
        let mut partition = Vec::new();
        for (key, value) in input.path().map(partition_of).unwrap_or_default() {
            if names.iter().all(|name| table::key(name) != table::key(&key)) {
                names.push(key);
                partition.push(value);
            }
        }
        Ok(Self { header: Header::of(input.subject(), names), format, partition: partition.into() })
    }

    fn of_frame(frame: DataFrame) -> (Vec<String>, Format) {
        (
            frame.get_column_names().into_iter().map(ToString::to_string).collect(),
            Format::Frame { frame, next_row: 0 },
        )
    }

    /// Opens a file of any format, whatever its name, and gives the names of its columns.
    fn open_file(path: &Path, settings: &TripSettings) -> Result<(Vec<String>, Format)> {
        let mut magic = Vec::new();
        let mut file = File::open(paths::split_part(path).0).map_err(|cause| Error::reading(path, cause))?;
        file.by_ref().take(4).read_to_end(&mut magic).map_err(|cause| Error::reading(path, cause))?;
        if magic == b"PAR1" {
            let file = Arc::new(ParquetFile::open(path, file)?);
            let names = file.schema.iter_names().map(ToString::to_string).collect();
            return Ok((names, Format::Parquet { file, next_group: 0, next_row: 0 }));
        }
        match table::Format::of_file(path) {
            Some(format) if format == GPX => return gpx::read(path).map(Self::of_frame),
            None if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet")) => {
                let error =
                    Error::new("this is not a Parquet file, despite its name", "Download or export it again");
                return Err(error.of_kind(ErrorKind::Damaged).in_file(path));
            }
            _ => {}
        }
        let expected: Vec<&str> =
            names::all().into_iter().chain(settings.columns.names().map(|(_, name)| name)).collect();
        let heading = settings.header.names().map_or(Heading::Among(&expected), Heading::Given);
        let blocks = Blocks::open(path, settings.encoding, heading)?;
        let names =
            (0..blocks.header().len()).map(|column| blocks.header().name(column).to_owned()).collect();
        Ok((names, Format::Csv(path.to_owned(), Box::new(blocks))))
    }

    pub fn parquet(&self) -> Option<&ParquetFile> {
        if let Format::Parquet { file, .. } = &self.format { Some(file) } else { None }
    }

    /// Whether the column is of a type that is not read, such as lists.
    pub fn is_unreadable(&self, column: usize) -> bool {
        match &self.format {
            Format::Csv(..) => false,
            Format::Parquet { file, .. } => file.is_unreadable(column),
            Format::Frame { frame, .. } => {
                frame.columns().get(column).is_some_and(|cells| cells.dtype().is_nested())
            }
        }
    }

    pub fn header(&self) -> &Header {
        &self.header
    }

    pub fn decimal_mark(&self) -> DecimalMark {
        match &self.format {
            Format::Csv(_, blocks) => blocks.decimal_mark,
            Format::Parquet { .. } | Format::Frame { .. } => DecimalMark::ProbablyPoint,
        }
    }

    pub fn next_chunk(&mut self) -> Result<Option<Chunk>> {
        let width = self.header.len() - self.partition.len();
        Ok(self.next_rows()?.map(|rows| Chunk { rows, width, partition: self.partition.clone() }))
    }

    fn next_rows(&mut self) -> Result<Option<Rows>> {
        match &mut self.format {
            Format::Csv(path, blocks) => Ok(blocks.next_block()?.map(|block| Rows::Csv(path.clone(), block))),
            Format::Frame { frame, next_row } => {
                let first = std::mem::replace(next_row, frame.height().min(*next_row + CHUNK_ROWS));
                Ok((*next_row > first).then(|| Rows::Frame(frame.slice(first as i64, CHUNK_ROWS), first)))
            }
            Format::Parquet { file, next_group, next_row } => {
                let (first_group, first) = (*next_group, *next_row);
                while let Some(group) =
                    file.row_groups.get(*next_group).filter(|_| *next_row - first < CHUNK_ROWS)
                {
                    *next_group += 1;
                    *next_row = next_row.saturating_add(group.num_rows());
                }
                Ok((*next_row > first).then(|| Rows::Parquet(file.clone(), first_group..*next_group, first)))
            }
        }
    }
}

impl Chunk {
    /// Reads the `columns` at those indices, which must be in order.
    pub fn read(self, columns: &[usize]) -> Result<Frame> {
        let (own, of_folders) = columns.split_at(columns.partition_point(|&column| column < self.width));
        let mut malformed = Vec::new();
        let mut is_cut_short = false;
        let (mut cells, numbering) = match self.rows {
            Rows::Frame(frame, first) => {
                let cells = own.iter().map(|&column| match &frame[column] {
                    codes if codes.dtype().is_categorical() || codes.dtype().is_enum() => {
                        codes.cast(&DataType::String)
                    }
                    cells => Ok(cells.clone()),
                });
                let cells = cells.collect::<PolarsResult<_>>().and_then(DataFrame::new_infer_height);
                (cells.map_err(Error::cut_short)?, Numbering::RowsFrom(first))
            }
            Rows::Csv(path, raw) => {
                let (separator, width) = raw.shape();
                is_cut_short = raw.is_cut_short();
                let Block { bytes, lines, malformed: too_wide } = raw.regular()?;
                malformed = too_wide;
                (
                    guarded_polars(&path, || parse_csv(bytes, lines.len(), separator, width, own))?,
                    Numbering::Lines(lines),
                )
            }
            Rows::Parquet(file, groups, first) => (file.read(own, groups)?, Numbering::RowsFrom(first)),
        };
        for &column in of_folders {
            let values = vec![self.partition[column - self.width].as_deref(); cells.height()];
            cells
                .with_column(Column::new(format!("folder {column}").into(), values))
                .map_err(Error::cut_short)?;
        }
        Ok(Frame { cells, columns: columns.to_vec(), numbering, malformed, is_cut_short })
    }
}

/// Every cell is read as text: polars would guess types from the first rows, and fail on a later one.
fn parse_csv(
    bytes: Vec<u8>,
    rows: usize,
    separator: u8,
    width: usize,
    columns: &[usize],
) -> PolarsResult<DataFrame> {
    let text_columns = |indices: &mut dyn Iterator<Item = usize>| -> Schema {
        indices.map(|index| Field::new(index.to_string().into(), DataType::String)).collect()
    };
    if rows == 0 {
        return Ok(DataFrame::empty_with_schema(&text_columns(&mut columns.iter().copied())));
    }
    // With no quotes to look for, polars finds the ends of lines and fields much sooner.
    let quote = memchr::memchr(b'"', &bytes).map(|_| b'"');
    let cells = CsvReadOptions::default()
        .with_has_header(false)
        .with_n_threads(Some(1))
        .with_schema(Some(Arc::new(text_columns(&mut (0..width)))))
        .with_projection(Some(Arc::new(columns.to_vec())))
        .map_parse_options(|options| options.with_separator(separator).with_quote_char(quote))
        .into_reader_with_file_handle(Cursor::new(bytes))
        .finish()?;
    if cells.height() != rows {
        return Err(PolarsError::ComputeError(format!("{rows} lines gave {} rows", cells.height()).into()));
    }
    Ok(cells)
}
