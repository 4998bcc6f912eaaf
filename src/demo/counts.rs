//! The invented city's traffic counts: one working day and one Saturday at each site, by position and direction.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256Plus;

use super::trips::{WEEKDAY, WEEKEND};
use super::truth::{BUSIEST, Truth, bell};
use crate::city::network::LinkKind;

/// One in so many of the links that carry this much in the busiest hour is counted.
const EVERY: usize = 5;
const MIN_FLOW: f64 = 100.0;
/// The standard deviation of one hour's count, as a share of it.
const NOISE: f64 = 0.08;

pub(super) fn table(truth: &Truth) -> String {
    let mut random = Xoshiro256Plus::seed_from_u64(1935);
    let network = &truth.network;
    let hours: String = (0..24).map(|hour| format!(",h{hour:02}")).collect();
    let mut text = format!("site,lon,lat,direction,date{hours}\n");
    let is_busy_road = |&link: &usize| {
        network.links()[link].kind != LinkKind::Connector && truth.flow(BUSIEST, link) >= MIN_FLOW
    };
    for (site, link) in (1..).zip((0..network.links().len()).filter(is_busy_road).step_by(EVERY)) {
        let Some(&[[lon, lat], [end_lon, end_lat]]) = network.shape(link).as_deref() else { continue };
        let direction = match (end_lat.total_cmp(&lat), end_lon > lon) {
            (std::cmp::Ordering::Greater, _) => "NB",
            (std::cmp::Ordering::Less, _) => "SB",
            (_, true) => "EB",
            (_, false) => "WB",
        };
        for (date, day) in [("2025-03-12", WEEKDAY), ("2025-03-15", WEEKEND)] {
            text += &format!(
                "{site},{:.6},{:.6},{direction},{date}",
                lon.midpoint(end_lon),
                lat.midpoint(end_lat)
            );
            text.extend(
                day.map(|busy| format!(",{:.0}", truth.flow(busy, link) * (1.0 + NOISE * bell(&mut random)))),
            );
            text.push('\n');
        }
    }
    text
}
