//! The observed speeds that the map shows. `page.js` has their type.

use std::collections::HashMap;

use polars::prelude::{DataFrame, PolarsResult};
use serde_json::{Value, json};

use super::super::solves::Solves;
use super::short;
use crate::results::row::Table;
use crate::results::saved::Saved;
use crate::results::study::calibration::{PeriodRow, StateRow};
use crate::results::study::observed::{PeriodSpeedRow, SpeedRow};
use crate::{Error, Result};

/// A speed is one character, to keep the page small: its km/h above this code, and more if it is pooled.
const FIRST_CODE: u32 = 35;
const POOLED: u32 = 256;
const UNSEEN: char = ' ';

fn code(speed: Option<f64>, source: &str) -> char {
    let code = |speed: f64| {
        char::from_u32(FIRST_CODE + speed.round().min(200.0) as u32 + POOLED * u32::from(source == "pooled"))
    };
    speed.and_then(code).unwrap_or(UNSEEN)
}

/// By period: the codes of the `roads`.
fn by_period(table: &DataFrame, roads: &[&SpeedRow]) -> PolarsResult<HashMap<String, Vec<char>>> {
    let mut periods = HashMap::<String, Vec<char>>::new();
    if table.height() == 0 {
        return Ok(periods);
    }
    let keys = roads.iter().map(|row| [row.key.link.as_str(), row.key.from.as_str()]);
    let indices: HashMap<[&str; 2], usize> = keys.zip(0..).collect();
    let text = |name: &str| {
        Ok::<_, polars::error::PolarsError>(table.column(name)?.str()?.iter().map(Option::unwrap_or_default))
    };
    let rows = text("link")?
        .zip(text("from")?)
        .zip(text("period")?)
        .zip(text("source")?)
        .zip(table.column("speed")?.f64()?.iter());
    for ((((link, from), period), source), speed) in rows {
        if !periods.contains_key(period) {
            periods.insert(period.to_owned(), vec![UNSEEN; roads.len()]);
        }
        if let Some((&index, codes)) = indices.get(&[link, from]).zip(periods.get_mut(period)) {
            codes[index] = code(speed, source);
        }
    }
    Ok(periods)
}

/// `is_drawn` is by observed link. Each view is of a state, or of a period.
pub(super) fn views(saved: &Saved, solves: &Solves, is_drawn: &[bool]) -> Result<Option<Value>> {
    fn drawn<'a>(rows: &'a [SpeedRow], is_drawn: &[bool]) -> Vec<&'a SpeedRow> {
        rows.iter().zip(is_drawn).filter(|(_, is_drawn)| **is_drawn).map(|(row, _)| row).collect()
    }
    let Some(roads) = solves.speeds_by_state().next().map(|rows| drawn(rows, is_drawn)) else {
        return Ok(None);
    };
    let mut views = Vec::new();
    for (state, rows) in saved.rows::<StateRow>()?.iter().zip(solves.speeds_by_state()) {
        let codes: String = drawn(rows, is_drawn).iter().map(|row| code(row.speed, &row.source)).collect();
        views.push(json!([format!("State {}: {}", state.state, state.name), codes]));
    }
    let table = saved
        .frame(PeriodSpeedRow::NAME, &["link", "from", "period", "speed", "source"])?
        .unwrap_or_default();
    let periods = by_period(&table, &roads).map_err(Error::cut_short)?;
    for PeriodRow { period, .. } in saved.rows()? {
        views.extend(periods.get(&period).map(|codes| json!([period, String::from_iter(codes)])));
    }
    let today = saved.summary["observed"]["state"].as_u64().unwrap_or(1).saturating_sub(1);
    Ok(Some(
        json!({"views": views, "today": today, "network": Vec::from_iter(roads.iter().map(|row| short(row.network_speed)))}),
    ))
}
