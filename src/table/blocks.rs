//! A large delimited file as a series of regular blocks, for a strict and fast CSV parser.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::layout::Layout;
use super::text::{count_line_ends, decode, open};
use super::{DecimalMark, Header};
use crate::{Error, Result};

const BLOCK_BYTES: usize = 8 << 20;
/// The head of the file, in which the header and the decimal mark are sought.
const SAMPLE_BYTES: usize = 256 << 10;

/// Whole rows in UTF-8, each with exactly the header's number of fields.
pub(crate) struct Block {
    pub bytes: Vec<u8>,
    /// The line of the file on which each row starts.
    pub lines: Vec<u64>,
    /// The lines of rows that were left out because they have too many fields.
    pub malformed: Vec<u64>,
}

/// Reads a file one [`Block`] at a time.
pub(crate) struct Blocks {
    path: PathBuf,
    source: Box<dyn Read + Send>,
    block_bytes: usize,
    layout: Layout,
    pub decimal_mark: DecimalMark,
    /// Decoded lines not yet handed out; the first is `line`.
    pending: String,
    line: u64,
    /// The start of a line whose end has not been read.
    partial: Vec<u8>,
    exhausted: bool,
}

impl Blocks {
    pub fn open(path: &Path, expected: &[&str]) -> Result<Self> {
        Self::with_block_bytes(path, expected, BLOCK_BYTES)
    }

    fn with_block_bytes(path: &Path, expected: &[&str], block_bytes: usize) -> Result<Self> {
        let (mut source, mut partial) = (open(path)?, Vec::new());
        let (head, exhausted) = read_lines(path, &mut source, &mut partial, SAMPLE_BYTES.min(block_bytes))?;
        let layout = Layout::detect(path, &head, expected)?;
        let body = &head[layout.body_start..];
        let sample: Vec<_> = layout.records(body, 0).collect();
        let decimal_mark =
            DecimalMark::detect(sample.iter().flat_map(|row| row.cells.iter()), layout.separator);
        let (path, pending, line) = (path.to_owned(), body.to_owned(), layout.body_line);
        Ok(Self { path, source, block_bytes, layout, decimal_mark, pending, line, partial, exhausted })
    }

    pub fn header(&self) -> &Header {
        &self.layout.header
    }

    /// The byte between the fields of every block.
    pub fn separator(&self) -> u8 {
        self.layout.separator
    }

    pub fn next_block(&mut self) -> Result<Option<Block>> {
        if self.pending.is_empty() {
            if self.exhausted {
                return Ok(None);
            }
            self.fill()?;
        }
        let text = std::mem::take(&mut self.pending);
        if let Some(rows) = self.count_regular_rows(&text) {
            let lines = (self.line..self.line + rows).collect();
            self.line += rows;
            return Ok(Some(Block { bytes: text.into_bytes(), lines, malformed: Vec::new() }));
        }
        let (block, taken) = self.rewrite(&text)?;
        self.line += count_line_ends(&text.as_bytes()[..taken]);
        if taken < text.len() {
            if text.len() - taken > BLOCK_BYTES {
                return Err(self.layout.open_quote(self.line));
            }
            self.pending = text[taken..].to_owned();
            self.fill()?;
        }
        Ok(Some(block))
    }

    fn fill(&mut self) -> Result<()> {
        let (text, exhausted) =
            read_lines(&self.path, &mut self.source, &mut self.partial, self.block_bytes)?;
        self.exhausted = exhausted;
        if self.pending.is_empty() {
            self.pending = text;
        } else {
            self.pending += &text;
        }
        Ok(())
    }

    /// The number of rows, if every line is a plain, full row, as nearly all are in a large file.
    fn count_regular_rows(&self, text: &str) -> Option<u64> {
        let (separator, header) = (self.separator(), self.header());
        if separator == b' ' || !text.ends_with('\n') || text.contains('"') {
            return None;
        }
        let mut rows = 0;
        for line in text.lines() {
            let bytes = line.as_bytes();
            let separators = bytes.iter().filter(|&&byte| byte == separator).count();
            let blank = bytes.iter().all(|&byte| byte == separator || byte == b' ');
            if blank
                || separators + 1 != header.len()
                || bytes.contains(&b'\r')
                || line.starts_with(header.name(0))
            {
                return None;
            }
            rows += 1;
        }
        Some(rows)
    }

    /// Splits rows leniently and writes them out again strictly. Also gives the bytes that it took,
    /// since a last row that ends inside quotes has to wait for more text.
    fn rewrite(&self, text: &str) -> Result<(Block, usize)> {
        let mut writer = csv::WriterBuilder::new().delimiter(self.separator()).from_writer(Vec::new());
        let (mut lines, mut malformed, mut taken) = (Vec::new(), Vec::new(), text.len());
        let unwritable = |cause: &dyn std::fmt::Display| Error::writing(&self.path, cause);
        for record in self.layout.records(text, self.line) {
            let runs_on = record.cells.iter().next_back().is_some_and(|cell| cell.ends_with(['\n', '\r']));
            if runs_on && record.span.end == text.len() && !self.exhausted {
                taken = record.span.start;
            } else if self.layout.fits(&record)? {
                let cells = record.cells.iter().chain(std::iter::repeat("")).take(self.header().len());
                writer.write_record(cells).map_err(|cause| unwritable(&cause))?;
                lines.push(record.line);
            } else {
                malformed.push(record.line);
            }
        }
        let bytes = writer.into_inner().map_err(|cause| unwritable(&cause))?;
        Ok((Block { bytes, lines, malformed }, taken))
    }
}

/// About `count` more bytes, as whole lines of text, and whether they are the last.
fn read_lines(
    path: &Path,
    source: &mut dyn Read,
    partial: &mut Vec<u8>,
    count: usize,
) -> Result<(String, bool)> {
    let mut bytes = std::mem::take(partial);
    let exhausted = loop {
        bytes.reserve(count);
        let read = source
            .take(count as u64)
            .read_to_end(&mut bytes)
            .map_err(|cause| Error::reading(path, &cause))?;
        if read < count {
            bytes.pop_if(|byte| *byte == 0x1A);
            break true;
        }
        // A CR in the last byte may be half of a CRLF.
        let end =
            memchr::memrchr(b'\n', &bytes).or_else(|| memchr::memrchr(b'\r', &bytes[..bytes.len() - 1]));
        if let Some(end) = end {
            *partial = bytes.split_off(end + 1);
            break false;
        }
        if bytes.len() > BLOCK_BYTES {
            let problem = format!("has a line of over {} MiB", BLOCK_BYTES >> 20);
            return Err(Error::new(problem, "Check that it is a CSV file").in_file(path));
        }
    };
    let text = String::from_utf8(bytes).unwrap_or_else(|fault| decode(fault.as_bytes()).into_owned());
    Ok((text, exhausted))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_and_lines_do_not_depend_on_where_blocks_end() {
        let text =
            "id,note,n\r\n1,a,10\r\n\r\n2,\"two\r\nlines\",20\r\n3,c,30,extra\r\n4,5\" nail\r\n,,\r\n5,e,50";
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, text).unwrap();
        for block_bytes in 12..text.len() + 2 {
            let mut blocks = Blocks::with_block_bytes(file.path(), &["id", "n"], block_bytes).unwrap();
            let (mut rows, mut lines, mut malformed) = (Vec::new(), Vec::new(), Vec::new());
            while let Some(block) = blocks.next_block().unwrap() {
                let mut strict = csv::ReaderBuilder::new().has_headers(false).from_reader(&block.bytes[..]);
                rows.extend(strict.records().map(|row| row.unwrap().iter().collect::<Vec<_>>().join("|")));
                lines.extend(block.lines);
                malformed.extend(block.malformed);
            }
            assert_eq!(rows, ["1|a|10", "2|two\r\nlines|20", "4|5\" nail|", "5|e|50"], "{block_bytes}");
            assert_eq!((lines, malformed), (vec![2, 4, 7, 9], vec![6]), "{block_bytes}");
        }
    }
}
