//! Lengths of time as text.

/// Seconds, from `0:06:40`, pandas' `0 days 00:06:40` or ISO 8601's `PT6M40S`.
pub(crate) fn parse_duration(cell: &str) -> Option<f64> {
    let cell = cell.trim();
    if let Some(parts) = cell.strip_prefix('P') {
        let mut seconds = 0.0;
        for part in parts.replace('T', "").split_inclusive(['D', 'H', 'M', 'S']) {
            let (_, unit) = [('D', 86_400.0), ('H', 3600.0), ('M', 60.0), ('S', 1.0)]
                .into_iter()
                .find(|(mark, _)| part.ends_with(*mark))?;
            seconds += unit * part[..part.len() - 1].parse::<f64>().ok()?;
        }
        return parts.contains('T').then_some(seconds);
    }
    let (days, time) = cell
        .split_once(" day")
        .map_or(("0", cell), |(days, rest)| (days, rest.trim_start_matches(['s', ',', ' '])));
    match time.split(':').map(str::parse::<f64>).collect::<Vec<_>>()[..] {
        [Ok(hours), Ok(minutes), Ok(seconds)] => {
            Some(86_400.0 * days.parse::<f64>().ok()? + 3600.0 * hours + 60.0 * minutes + seconds)
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_are_read_as_programs_write_them() {
        for cell in ["0:06:40", "0 days 00:06:40", "0 days 00:06:40.000000", "PT6M40S", "P0DT0H6M40S"] {
            assert_eq!(parse_duration(cell), Some(400.0), "{cell}");
        }
        assert_eq!(["-1 days +23:59:00", "6:40", "P1M"].map(parse_duration), [Some(-60.0), None, None]);
    }
}
