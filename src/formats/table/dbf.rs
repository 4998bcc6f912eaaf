//! A dBASE table, alone or in a shapefile.
//!
//! After a header of 32 bytes come 32 for each field. Each record then has a byte that marks it as deleted, and its fields
//! at fixed widths. The `dbase` crate rounds type F to 7 digits and refuses an empty date, so it is not used.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::Encoding;

const DESCRIPTOR_BYTES: usize = 32;
const END_OF_FIELDS: u8 = 0x0D;
const LANGUAGE_DRIVER: usize = 29;
/// Beyond this a float does not hold every whole number.
const MAX_EXACT: f64 = 9e15;

struct Field<'a> {
    name: &'a [u8],
    kind: u8,
    bytes: std::ops::Range<usize>,
}

pub(crate) struct Dbf<'a> {
    fields: Vec<Field<'a>>,
    records: Vec<&'a [u8]>,
    language_driver: u8,
}

impl<'a> Dbf<'a> {
    /// None if it declares more than it holds.
    pub fn split(bytes: &'a [u8]) -> Option<Self> {
        let short = |at: usize| Some(usize::from(u16::from_le_bytes(*bytes.get(at..)?.first_chunk()?)));
        let count = u32::from_le_bytes(*bytes.get(4..)?.first_chunk()?) as usize;
        let (header, body) = bytes.split_at_checked(short(8)?)?;
        let width = short(10).filter(|&width| width > 0)?;
        let (descriptors, _) = header.get(DESCRIPTOR_BYTES..)?.as_chunks::<DESCRIPTOR_BYTES>();
        let mut end = 1;
        let field = |descriptor: &'a [u8; DESCRIPTOR_BYTES]| {
            let start = end;
            end += usize::from(descriptor[16]);
            Field {
                name: descriptor[..11].split(|&byte| byte == 0).next().unwrap_or_default(),
                kind: descriptor[11],
                bytes: start..end,
            }
        };
        let fields =
            descriptors.iter().take_while(|descriptor| descriptor[0] != END_OF_FIELDS).map(field).collect();
        let records = body.get(..count.checked_mul(width)?)?.chunks(width).collect();
        (end <= width).then_some(Self { fields, records, language_driver: header[LANGUAGE_DRIVER] })
    }

    pub fn is_utf8(&self) -> bool {
        let texts = || self.fields.iter().filter(|field| field.kind == b'C');
        let cells = self.records.iter().flat_map(|record| texts().map(|field| &record[field.bytes.clone()]));
        // A cell may be cut in the middle of a character.
        let mut is_shown = false;
        let mut is_cut = false;
        for cell in cells.chain(self.fields.iter().map(|field| field.name)).map(<[u8]>::trim_ascii_end) {
            match std::str::from_utf8(cell) {
                Ok(text) => is_shown |= !text.is_ascii(),
                Err(fault) if fault.error_len().is_none() => is_cut = true,
                Err(_) => return false,
            }
        }
        is_shown || !is_cut
    }

    /// The code page that its header names, if that is one that can be read. ANSI, 0x57, is whatever the writer's Windows had.
    pub fn code_page(&self) -> Option<Encoding> {
        let page = match self.language_driver {
            0x03 | 0x58 | 0x59 => "1252",
            0x13 | 0x7B => "932",
            0x4D | 0x7A => "936",
            0x4E | 0x79 => "949",
            0x4F | 0x78 => "950",
            0x26 | 0x65 => "866",
            0x50 | 0x7C => "874",
            0x7D => "1255",
            0x7E => "1256",
            0xC8 => "1250",
            0xC9 => "1251",
            0xCA => "1254",
            0xCB => "1253",
            0xCC => "1257",
            _ => return None,
        };
        page.parse().ok()
    }

    /// Each record's values, or none if it is deleted. `rounds_floats` keeps 7 digits of type F.
    pub fn records(
        &self,
        Encoding(encoding): Encoding,
        rounds_floats: bool,
    ) -> Vec<Option<BTreeMap<String, Value>>> {
        let text =
            |bytes: &[u8]| encoding.decode_without_bom_handling(bytes).0.trim_matches([' ', '\0']).to_owned();
        let value = |field: &Field, cell: &[u8]| match field.kind {
            b'C' => Some(text(cell).into()),
            b'F' if rounds_floats => text(cell).parse::<f32>().ok().map(|float| number(float.into())),
            b'N' | b'F' => decimal(&text(cell)),
            b'D' => Some(text(cell)).filter(|date| date != "00000000").map(Value::from),
            b'L' => match cell.first()?.to_ascii_uppercase() {
                b'T' | b'Y' => Some(true.into()),
                b'F' | b'N' => Some(false.into()),
                _ => None,
            },
            b'I' => cell.first_chunk().map(|&bytes| i32::from_le_bytes(bytes).into()),
            b'B' | b'O' => cell.first_chunk().map(|&bytes| number(f64::from_le_bytes(bytes))),
            _ => None,
        };
        let values = |record: &[u8]| {
            let own = |field: &Field| value(field, &record[field.bytes.clone()]).unwrap_or_default();
            self.fields.iter().map(|field| (text(field.name), own(field))).collect()
        };
        self.records.iter().map(|record| (record[0] != b'*').then(|| values(record))).collect()
    }
}

fn number(number: f64) -> Value {
    if number.fract() == 0.0 && number.abs() < MAX_EXACT {
        Value::from(number as i64)
    } else {
        Value::from(number)
    }
}

/// A whole number keeps all its digits.
fn decimal(text: &str) -> Option<Value> {
    let whole = text
        .split_once('.')
        .filter(|(_, fraction)| fraction.bytes().all(|digit| digit == b'0'))
        .map_or(text, |(whole, _)| whole);
    whole.parse::<u64>().map(Value::from).ok().or_else(|| text.parse().ok().map(number))
}
