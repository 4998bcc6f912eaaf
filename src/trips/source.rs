//! A CSV file, a Parquet file or a data frame as a series of chunks, so that no file has to fit in memory.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use polars::io::parquet::metadata::FileMetadataRef;
use polars::prelude::{
    Column, CsvReadOptions, DataFrame, DataType, Field, ParallelStrategy, ParquetReader, PolarsError,
    PolarsResult, Schema, SerReader,
};

use super::{TripInput, TripSettings, names};
use crate::table::{Block, Blocks, DecimalMark, Header, Heading, RawBlock, guarded_polars};
use crate::{Error, ErrorKind, Result};

/// A chunk of a data frame has this many rows. Row groups of Parquet are read together until they have as many.
const CHUNK_ROWS: usize = 100_000;

pub(super) struct Source {
    header: Header,
    format: Format,
}

enum Format {
    Csv(PathBuf, Box<Blocks>),
    Parquet { path: PathBuf, metadata: FileMetadataRef, next_group: usize, next_row: usize },
    Frame { frame: DataFrame, next_row: usize },
}

/// Some rows of a file that any thread can read.
pub(super) enum Chunk {
    Csv(PathBuf, RawBlock),
    Parquet(PathBuf, FileMetadataRef, std::ops::Range<usize>),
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
        (0..self.len()).step_by(ROWS).map(|first| {
            let numbering = match &self.numbering {
                Numbering::Lines(lines) => {
                    Numbering::Lines(lines[first..lines.len().min(first + ROWS)].to_vec())
                }
                Numbering::RowsFrom(before) => Numbering::RowsFrom(before + first),
            };
            Self {
                cells: self.cells.slice(first as i64, ROWS),
                columns: self.columns.clone(),
                numbering,
                malformed: Vec::new(),
            }
        })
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
    pub fn open(input: &TripInput, settings: &TripSettings) -> Result<Self> {
        match input {
            TripInput::File(path) => Self::open_file(path, settings),
            TripInput::Frame(frame) => {
                let names = frame.get_column_names().into_iter().map(ToString::to_string).collect();
                Ok(Self {
                    header: Header::of(input.subject(), names),
                    format: Format::Frame { frame: frame.clone(), next_row: 0 },
                })
            }
        }
    }

    /// Opens a file of either format, whatever its name.
    fn open_file(path: &Path, settings: &TripSettings) -> Result<Self> {
        let mut magic = Vec::new();
        let mut file = File::open(path).map_err(|cause| Error::reading(path, cause))?;
        file.by_ref().take(4).read_to_end(&mut magic).map_err(|cause| Error::reading(path, cause))?;
        if magic != b"PAR1" {
            if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("parquet")) {
                return Err(Error::new(
                    "this is not a Parquet file, despite its name",
                    "Download or export it again",
                )
                .of_kind(ErrorKind::Damaged)
                .in_file(path));
            }
            let expected: Vec<&str> =
                names::all().into_iter().chain(settings.columns.header_names()).collect();
            let blocks = Blocks::open(
                path,
                settings.encoding,
                settings.header.names().map_or(Heading::Among(&expected), Heading::Given),
            )?;
            return Ok(Self {
                header: blocks.header().clone(),
                format: Format::Csv(path.to_owned(), Box::new(blocks)),
            });
        }
        let mut reader = ParquetReader::new(file);
        let (schema, metadata) =
            guarded_polars(path, || Ok((reader.schema()?, reader.get_metadata()?.clone())))?;
        let header = Header::new(path, schema.iter_names().map(ToString::to_string).collect());
        Ok(Self {
            header,
            format: Format::Parquet { path: path.to_owned(), metadata, next_group: 0, next_row: 0 },
        })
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
        match &mut self.format {
            Format::Csv(path, blocks) => {
                Ok(blocks.next_block()?.map(|block| Chunk::Csv(path.clone(), block)))
            }
            Format::Frame { frame, next_row } => {
                let first = std::mem::replace(next_row, frame.height().min(*next_row + CHUNK_ROWS));
                Ok((*next_row > first).then(|| Chunk::Frame(frame.slice(first as i64, CHUNK_ROWS), first)))
            }
            Format::Parquet { path, metadata, next_group, next_row } => {
                let first = *next_row;
                while let Some(group) =
                    metadata.row_groups.get(*next_group).filter(|_| *next_row - first < CHUNK_ROWS)
                {
                    *next_group += 1;
                    *next_row = next_row.saturating_add(group.num_rows());
                }
                Ok((*next_row > first)
                    .then(|| Chunk::Parquet(path.clone(), metadata.clone(), first..*next_row)))
            }
        }
    }
}

impl Chunk {
    /// Reads the `columns` at those indices, which must be in order.
    pub fn read(self, columns: &[usize]) -> Result<Frame> {
        let (cells, numbering, malformed) = match self {
            Self::Frame(frame, first) => {
                let cells = frame
                    .select(columns.iter().map(|&column| frame[column].name().clone()))
                    .map_err(Error::cut_short)?;
                (cells, Numbering::RowsFrom(first), Vec::new())
            }
            Self::Csv(path, raw) => {
                let (separator, width) = raw.shape();
                let Block { bytes, lines, malformed } = raw.regular()?;
                (
                    guarded_polars(&path, || parse_csv(bytes, lines.len(), separator, width, columns))?,
                    Numbering::Lines(lines),
                    malformed,
                )
            }
            Self::Parquet(path, metadata, rows) => {
                let cells = guarded_polars(&path, || {
                    let mut reader =
                        ParquetReader::new(File::open(&path)?).read_parallel(ParallelStrategy::None);
                    reader.set_metadata(metadata);
                    reader
                        .with_projection(Some(columns.to_vec()))
                        .with_slice(Some((rows.start, rows.len())))
                        .finish()
                })?;
                (cells, Numbering::RowsFrom(rows.start), Vec::new())
            }
        };
        Ok(Frame { cells, columns: columns.to_vec(), numbering, malformed })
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
    let text_columns = |zone_lookup: &mut dyn Iterator<Item = usize>| -> Schema {
        zone_lookup.map(|index| Field::new(index.to_string().into(), DataType::String)).collect()
    };
    if rows == 0 {
        return Ok(DataFrame::empty_with_schema(&text_columns(&mut columns.iter().copied())));
    }
    let cells = CsvReadOptions::default()
        .with_has_header(false)
        .with_n_threads(Some(1))
        .with_schema(Some(Arc::new(text_columns(&mut (0..width)))))
        .with_projection(Some(Arc::new(columns.to_vec())))
        .map_parse_options(|options| options.with_separator(separator))
        .into_reader_with_file_handle(Cursor::new(bytes))
        .finish()?;
    if cells.height() != rows {
        return Err(PolarsError::ComputeError(format!("{rows} lines gave {} rows", cells.height()).into()));
    }
    Ok(cells)
}
