//! The links of a finished case's routes, packed until a side question starts from them.
//!
//! They are most of a case's memory. Routes from one origin share long stretches, so they pack to a small share of it.

use std::io::{self, BufReader, BufWriter, Read, Write};

use crate::solver::{Answer, Route};

/// The quickest.
const LEVEL: i32 = 1;

pub(super) struct PackedLinks(Vec<u8>);

fn routes(answer: &mut Answer) -> impl Iterator<Item = &mut Route> {
    answer.pairs.iter_mut().flat_map(|pair| &mut pair.routes)
}

impl PackedLinks {
    /// Leaves each route of `answer` with its flow, and no links.
    pub fn take_from(answer: &mut Answer) -> Self {
        let mut pack = || -> io::Result<Vec<u8>> {
            let mut packed = BufWriter::new(zstd::Encoder::new(Vec::new(), LEVEL)?);
            for links in routes(answer).map(|route| std::mem::take(&mut route.links)) {
                packed.write_all(&(links.len() as u32).to_le_bytes())?;
                links.iter().try_for_each(|link| packed.write_all(&link.to_le_bytes()))?;
            }
            packed.into_inner().map_err(io::IntoInnerError::into_error)?.finish()
        };
        Self(pack().expect("memory can be written"))
    }

    /// The `answer` that they were taken from, whole again.
    pub fn restored(&self, answer: &Answer) -> Answer {
        let unpack = || -> io::Result<Answer> {
            let mut whole = answer.clone();
            let mut packed = BufReader::new(zstd::Decoder::new(&self.0[..])?);
            let mut bytes = Vec::new();
            for route in routes(&mut whole) {
                let mut count = [0; 4];
                packed.read_exact(&mut count)?;
                bytes.resize(4 * u32::from_le_bytes(count) as usize, 0);
                packed.read_exact(&mut bytes)?;
                route.links = bytes.as_chunks().0.iter().map(|&link| u32::from_le_bytes(link)).collect();
            }
            Ok(whole)
        };
        unpack().expect("these bytes were packed here")
    }
}
