//! Bytes to text.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read};
use std::path::Path;
use std::str::FromStr;

use encoding_rs::{UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::{Deserialize, Deserializer, de};

use super::formats::{Format, HEAD_BYTES};
use crate::base::words::excerpt;
use crate::{Error, Result};

/// The most bytes in a file that is read whole. Trip files are streamed, and have no such limit.
pub(crate) const MAX_BYTES: u64 = 1 << 30;
/// Real tables pack to a twentieth at best. A file may unpack to this many times its size, plus some room.
const MAX_GROWTH: u64 = 200;

/// How to read text that is neither UTF-8 nor UTF-16. By default it is Windows-1252, which Excel writes in the West.
///
/// ```
/// assert!("gbk".parse::<alphamax::Encoding>().is_ok());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding(pub(crate) &'static encoding_rs::Encoding);

impl Default for Encoding {
    fn default() -> Self {
        Self(WINDOWS_1252)
    }
}

impl std::fmt::Display for Encoding {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(self.0.name())
    }
}

impl FromStr for Encoding {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let label = match name.trim().to_lowercase().as_str() {
            "cp936" | "936" => "gbk".to_owned(),
            "cp932" | "932" | "sjis" => "shift_jis".to_owned(),
            "cp949" | "949" => "euc-kr".to_owned(),
            "cp950" | "950" => "big5".to_owned(),
            "65001" => "utf-8".to_owned(),
            iso if iso.starts_with("8859") => {
                format!("iso-8859-{}", iso["8859".len()..].trim_start_matches('-'))
            }
            "866" => "ibm866".to_owned(),
            number if number.parse::<u16>().is_ok() => format!("windows-{number}"),
            other => other.to_owned(),
        };
        let unknown = || {
            Error::setting(
                format!("\"{}\" is no encoding", excerpt(name)),
                "Give a name such as gbk, windows-1251 or shift_jis",
            )
        };
        encoding_rs::Encoding::for_label(label.as_bytes())
            .map(|encoding| Self(encoding.output_encoding()))
            .ok_or_else(unknown)
    }
}

impl<'de> Deserialize<'de> for Encoding {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        String::deserialize(deserializer)?
            .parse()
            .map_err(|_| de::Error::custom("expected an encoding such as gbk or windows-1251"))
    }
}

impl Encoding {
    /// UTF-8 where the bytes are that, and otherwise this encoding.
    pub(crate) fn decode(self, bytes: Vec<u8>) -> String {
        String::from_utf8(bytes)
            .unwrap_or_else(|fault| self.0.decode_without_bom_handling(fault.as_bytes()).0.into_owned())
    }
}

/// Stops decompression at the limit on size.
pub(crate) struct Bounded<R> {
    source: R,
    left: u64,
}

impl<R> Bounded<R> {
    pub fn new(source: R, packed_bytes: u64) -> Self {
        Self { source, left: unpacked_limit(packed_bytes) }
    }

    /// For a part of an archive whose earlier parts have unpacked to `bytes`.
    pub fn after(self, bytes: u64) -> Self {
        Self { left: self.left.saturating_sub(bytes), ..self }
    }
}

pub(super) fn unpacked_limit(packed_bytes: u64) -> u64 {
    packed_bytes.saturating_mul(MAX_GROWTH).saturating_add(32 << 20)
}

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        let too_much = || {
            io::Error::other(format!("it unpacks to over {MAX_GROWTH} times its size, which is the limit"))
        };
        self.left = self.left.checked_sub(count as u64).ok_or_else(too_much)?;
        Ok(count)
    }
}

pub(crate) fn open_file(path: &Path) -> Result<File> {
    File::open(path).map_err(|cause| Error::reading(path, cause))
}

/// Up to `count` of them.
pub(crate) fn first_bytes(source: impl Read, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(count).read_to_end(&mut bytes).map(|_| bytes)
}

/// The first bytes, and the source with them put back.
fn peek(mut source: Box<dyn Read + Send>) -> io::Result<(Vec<u8>, Box<dyn Read + Send>)> {
    let head = first_bytes(&mut source, HEAD_BYTES as u64)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(source))))
}

pub(super) fn unpacked(path: &Path) -> io::Result<Box<dyn Read + Send>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    let (head, source) = peek(Box::new(file))?;
    Ok(match head[..] {
        [0x1F, 0x8B, ..] => {
            Box::new(Bounded::new(flate2::bufread::MultiGzDecoder::new(BufReader::new(source)), size))
        }
        #[cfg(feature = "data")]
        [0x28, 0xB5, 0x2F, 0xFD, ..] => Box::new(Bounded::new(zstd::Decoder::new(source)?, size)),
        _ => source,
    })
}

/// Opens a text file, unpacked, without its byte-order mark, and with UTF-16 turned into UTF-8.
/// Other bytes pass as they are, for [`Encoding::decode`].
pub(crate) fn open(path: &Path) -> Result<Box<dyn Read + Send>> {
    let (head, mut bytes) = unpacked(path).and_then(peek).map_err(|cause| Error::reading(path, cause))?;
    if let Some(format) = Format::of_bytes(&head) {
        return Err(format.error("text", path));
    }
    let (mark, wide) = match head[..] {
        [0xEF, 0xBB, 0xBF, ..] => (3, None),
        [0xFF, 0xFE, ..] => (2, Some(UTF_16LE)),
        [0xFE, 0xFF, ..] => (2, Some(UTF_16BE)),
        [1..=0xFF, 0, 1..=0xFF, 0, ..] => (0, Some(UTF_16LE)),
        [0, 1..=0xFF, 0, 1..=0xFF, ..] => (0, Some(UTF_16BE)),
        _ => (0, None),
    };
    bytes.read_exact(&mut [0; 3][..mark]).map_err(|cause| Error::reading(path, cause))?;
    Ok(match wide {
        Some(_) => Box::new(DecodeReaderBytesBuilder::new().encoding(wide).build(bytes)),
        None => bytes,
    })
}

/// The whole of a text file.
pub(crate) fn read_text(path: &Path, encoding: Encoding) -> Result<String> {
    let mut source = open(path)?;
    let wrong_file =
        |problem: &str| Error::new(problem, "Check that the path names the right file").in_file(path);
    let too_large = || wrong_file(&format!("holds over {} GiB, which is the limit", MAX_BYTES >> 30));
    if path.metadata().is_ok_and(|file| file.len() > MAX_BYTES) {
        return Err(too_large());
    }
    let mut bytes = first_bytes(&mut source, 4096).map_err(|cause| Error::reading(path, cause))?;
    if !bytes.contains(&0) {
        source.take(MAX_BYTES).read_to_end(&mut bytes).map_err(|cause| Error::reading(path, cause))?;
    }
    if bytes.len() as u64 > MAX_BYTES {
        return Err(too_large());
    }
    // DOS tools end a file with Ctrl-Z.
    bytes.pop_if(|byte| *byte == 0x1A);
    if bytes.iter().take(4096).any(|&byte| byte == 0) {
        return Err(wrong_file("this is not a text file"));
    }
    Ok(encoding.decode(bytes))
}

impl Format {
    /// None if the file could be a table, or cannot be read.
    pub fn of_file(path: &Path) -> Option<Self> {
        // A pipe can be read only once.
        path.is_file().then_some(())?;
        Self::of_bytes(&first_bytes(unpacked(path).ok()?, HEAD_BYTES as u64).ok()?).or_else(|| {
            let text = first_bytes(open(path).ok()?, HEAD_BYTES as u64).ok()?;
            Self::of_text(&String::from_utf8_lossy(&text))
        })
    }
}

/// A file that is not text has an encoding of its own.
pub(super) fn is_unicode(path: &Path) -> bool {
    open(path).map_or(true, |source| io::read_to_string(source).is_ok())
}

/// Each line with its number, whether lines end in LF, CRLF or CR.
pub(crate) fn lines(text: &str) -> impl Iterator<Item = (u64, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}

/// How many lines end within `bytes`.
pub(super) fn count_line_ends(bytes: &[u8]) -> u64 {
    if memchr::memchr(b'\r', bytes).is_none() {
        return memchr::memchr_iter(b'\n', bytes).count() as u64;
    }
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
            assert_eq!(read_text(&path, Encoding::default()).unwrap(), text, "{bytes:?}");
        }
    }
}
