//! What a Parquet file's footer says, and its rows.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use polars::prelude::{
    ArrowDataType, ArrowField, ArrowSchema, DataFrame, DataType, ParallelStrategy, ParquetReader,
    PolarsResult, SerReader, polars_ensure,
};
use polars_parquet::parquet::metadata::{FileMetadata, RowGroupMetadata};
use polars_parquet::parquet::page::CompressedPage;
use polars_parquet::parquet::read::PageReader;
use polars_parquet::parquet::schema::types::PhysicalType;

use super::guarded_polars;
use crate::Result;

/// Far above any real page's header.
const MAX_HEADER_BYTES: usize = 16 << 20;

pub(crate) struct ParquetFile {
    path: PathBuf,
    pub schema: Arc<ArrowSchema>,
    /// Without its row groups.
    metadata: FileMetadata,
    pub row_groups: Vec<RowGroupMetadata>,
}

/// Whether polars would refuse the column for what Arrow adds to Parquet's own type.
fn needs_plain_type(field: &ArrowField) -> bool {
    let is_extension =
        field.metadata.as_ref().is_some_and(|metadata| metadata.contains_key("ARROW:extension:name"));
    match field.dtype() {
        ArrowDataType::Timestamp(_, Some(zone)) => zone.parse::<chrono_tz::Tz>().is_err(),
        ArrowDataType::Extension(_) | ArrowDataType::Dictionary(..) => true,
        _ => is_extension,
    }
}

/// Whether it is of lists or structures, or of pandas' periods, whose whole numbers would pass for Unix times.
pub(crate) fn holds_no_plain_values(dtype: &ArrowDataType) -> bool {
    let is_period = matches!(dtype, ArrowDataType::Extension(own) if own.name == "pandas.period");
    is_period || (dtype.to_storage().is_nested() && !matches!(dtype, ArrowDataType::Dictionary(..)))
}

/// Refuses a plain column whose pages do not have a value for each row. polars sets memory aside for whatever is
/// declared, and the process would end if that failed.
fn check_pages(mut file: &File, group: &RowGroupMetadata, name: &str) -> PolarsResult<()> {
    for column in group.columns_under_root_iter(name).into_iter().flatten() {
        let range = column.byte_range();
        let is_inside = range.start <= range.end && range.end <= file.metadata()?.len();
        polars_ensure!(is_inside, ComputeError: "`{name}` lies beyond the end of the file");
        let mut bytes = Vec::with_capacity((range.end - range.start) as usize);
        file.seek(SeekFrom::Start(range.start))?;
        file.take(range.end - range.start).read_to_end(&mut bytes)?;
        let (size, mut values) = (bytes.len(), 0_usize);
        for page in PageReader::new(Cursor::new(bytes.into()), column, Vec::new(), size.max(MAX_HEADER_BYTES))
        {
            if let CompressedPage::Data(page) = page? {
                values = values.saturating_add(page.num_values());
            }
        }
        let rows = group.num_rows();
        polars_ensure!(values == rows, ComputeError: "`{name}` declares {values} values for {rows} rows");
    }
    Ok(())
}

impl ParquetFile {
    pub fn open(path: &Path, file: File) -> Result<Self> {
        let mut reader = ParquetReader::new(file);
        let (schema, mut metadata) =
            guarded_polars(path, || Ok((reader.schema()?, FileMetadata::clone(reader.get_metadata()?))))?;
        if schema.iter_values().any(needs_plain_type) {
            metadata
                .key_value_metadata
                .iter_mut()
                .for_each(|keys| keys.retain(|each| each.key != "ARROW:schema"));
        }
        let row_groups = std::mem::take(&mut metadata.row_groups);
        Ok(Self { path: path.to_owned(), schema, metadata, row_groups })
    }

    fn field(&self, column: usize) -> Option<&ArrowField> {
        self.schema.get_at_index(column).map(|(_, field)| field)
    }

    /// Whether the column has lists, structures, periods or half floats.
    pub fn is_unreadable(&self, column: usize) -> bool {
        self.field(column).is_some_and(|field| {
            holds_no_plain_values(field.dtype()) || *field.dtype() == ArrowDataType::Float16
        })
    }

    /// Whether the column has the old type of timestamp, which names no time zone.
    pub fn is_int96(&self, column: usize) -> bool {
        let mut types =
            self.metadata.schema_descr.columns().iter().map(|leaf| &leaf.descriptor.primitive_type);
        types.any(|leaf| {
            leaf.physical_type == PhysicalType::Int96
                && self.field(column).is_some_and(|field| field.name == leaf.field_info.name)
        })
    }

    /// Spark and Hive keep INT96 times in UTC. Impala and pyarrow keep them as they are.
    pub fn is_by_spark_or_hive(&self) -> bool {
        self.metadata.key_value_metadata.iter().flatten().any(|each| each.key.starts_with("org.apache.spark"))
            || self.metadata.created_by.as_ref().is_some_and(|writer| writer.starts_with("parquet-mr"))
    }

    /// What pandas noted of its index, if that has just one level: a column's name, or a range.
    pub fn pandas_index(&self) -> Option<serde_json::Value> {
        let own = self.metadata.key_value_metadata.iter().flatten().find(|each| each.key == "pandas")?;
        let own: serde_json::Value = serde_json::from_str(own.value.as_ref()?).ok()?;
        let [index] = &own["index_columns"].as_array()?[..] else { return None };
        Some(index.clone())
    }

    /// Some row `groups`.
    pub fn read(&self, columns: &[usize], groups: Range<usize>) -> Result<DataFrame> {
        guarded_polars(&self.path, || {
            let file = File::open(&self.path)?;
            // Given a slice of the rows instead, polars would decode the dictionaries of all earlier groups.
            let row_groups = self.row_groups[groups].to_vec();
            for field in columns.iter().filter_map(|&column| self.field(column)) {
                row_groups.iter().try_for_each(|group| check_pages(&file, group, &field.name))?;
            }
            let mut reader = ParquetReader::new(file).read_parallel(ParallelStrategy::None);
            let num_rows = row_groups.iter().map(RowGroupMetadata::num_rows).sum();
            reader.set_metadata(Arc::new(FileMetadata { row_groups, num_rows, ..self.metadata.clone() }));
            let mut cells = reader.with_projection(Some(columns.to_vec())).finish()?;
            let is_whole = cells.columns().iter().all(|column| column.len() == num_rows);
            polars_ensure!(is_whole, ComputeError: "a column lacks some of its rows");
            // Only Arrow's types say that a whole number is a duration.
            for field in columns.iter().filter_map(|&column| self.field(column)) {
                if let ArrowDataType::Duration(unit) = field.dtype()
                    && cells.column(&field.name)?.dtype().is_integer()
                {
                    let scale = if *unit == polars::prelude::ArrowTimeUnit::Second { 1000 } else { 1 };
                    cells.with_column(
                        (cells.column(&field.name)? * scale).cast(&DataType::Duration(unit.into()))?,
                    )?;
                }
            }
            Ok(cells)
        })
    }
}
