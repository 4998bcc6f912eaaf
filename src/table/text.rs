//! Bytes to text.

use std::borrow::Cow;
use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::{Error, Result};

/// The first bytes of files that are often mistaken for text, and what to do with each.
const NOT_TEXT: [(&[u8], &str, &str); 4] = [
    (b"PK\x03\x04", "a zip archive or a workbook", "Unpack it, or save it as CSV"),
    (b"\xD0\xCF\x11\xE0", "an Excel workbook", "Save it as CSV"),
    (b"\x1F\x8B", "a gzip archive", "Unpack it"),
    (b"PAR1", "a Parquet file", "Save it as CSV"),
];

/// Opens a text file without its byte-order mark, and with UTF-16 turned into UTF-8.
/// Other bytes pass as they are, for [`decode`].
pub(super) fn open(path: &Path) -> Result<Box<dyn Read + Send>> {
    let unreadable = |cause| Error::reading(path, &cause);
    let mut file = File::open(path).map_err(unreadable)?;
    let mut head = Vec::new();
    file.by_ref().take(4).read_to_end(&mut head).map_err(unreadable)?;
    if let Some((_, kind, remedy)) = NOT_TEXT.iter().find(|(magic, ..)| head.starts_with(magic)) {
        return Err(Error::new(format!("this is {kind}, not text"), *remedy).in_file(path));
    }
    let (mark, wide) = match head[..] {
        [0xEF, 0xBB, 0xBF, ..] => (3, None),
        [0xFF, 0xFE, ..] => (2, Some(UTF_16LE)),
        [0xFE, 0xFF, ..] => (2, Some(UTF_16BE)),
        [1..=0xFF, 0, 1..=0xFF, 0] => (0, Some(UTF_16LE)),
        [0, 1..=0xFF, 0, 1..=0xFF] => (0, Some(UTF_16BE)),
        _ => (0, None),
    };
    let bytes = Cursor::new(head.split_off(mark)).chain(file);
    Ok(match wide {
        Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(wide).build(bytes)),
        None => Box::new(bytes),
    })
}

/// UTF-8 where the bytes are that, and otherwise Windows-1252, which Excel writes in the West.
pub(super) fn decode(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => WINDOWS_1252.decode_without_bom_handling(bytes).0,
    }
}

/// The whole of a text file.
pub(crate) fn read_text(path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    open(path)?.read_to_end(&mut bytes).map_err(|cause| Error::reading(path, &cause))?;
    // DOS tools end a file with Ctrl-Z.
    bytes.pop_if(|byte| *byte == 0x1A);
    if bytes.iter().take(4096).any(|&byte| byte == 0) {
        return Err(
            Error::new("this is not a text file", "Check that the path names the right file").in_file(path)
        );
    }
    Ok(String::from_utf8(bytes).unwrap_or_else(|fault| decode(fault.as_bytes()).into_owned()))
}

/// Each line with its number, whether lines end in LF, CRLF or CR.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (u64, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}

/// How many lines end within `bytes`.
pub(super) fn count_line_ends(bytes: &[u8]) -> u64 {
    let ends_line = |i: usize| bytes[i] == b'\n' || bytes.get(i + 1) != Some(&b'\n');
    memchr::memchr2_iter(b'\n', b'\r', bytes).filter(|&i| ends_line(i)).count() as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "zone\nCafé";
        let wide = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        let folder = tempfile::tempdir().unwrap();
        for bytes in [
            text.as_bytes().to_vec(),
            [b"\xEF\xBB\xBF", text.as_bytes()].concat(),
            [&b"\xFF\xFE"[..], &wide(u16::to_le_bytes)].concat(),
            [&b"\xFE\xFF"[..], &wide(u16::to_be_bytes)].concat(),
            wide(u16::to_le_bytes),
            b"zone\nCaf\xE9".to_vec(),
        ] {
            let path = folder.path().join("t.csv");
            std::fs::write(&path, &bytes).unwrap();
            assert_eq!(read_text(&path).unwrap(), text, "{bytes:?}");
        }
    }
}
