//! The shifted degrees of Chinese maps: GCJ-02, and Baidu's BD-09, which shifts those again.

use std::f64::consts::PI;

pub(super) fn from_gcj02(point: [f64; 2]) -> [f64; 2] {
    undone(point, gcj_shift)
}

pub(super) fn from_bd09(point: [f64; 2]) -> [f64; 2] {
    from_gcj02(undone(point, baidu_shift))
}

/// Fixed-point iteration. A shift changes so slowly that three rounds undo it to a few millimetres.
fn undone(point: [f64; 2], shift: fn([f64; 2]) -> [f64; 2]) -> [f64; 2] {
    (0..3).fold(point, |guess, _| [0, 1].map(|axis| point[axis] - shift(guess)[axis]))
}

/// What BD-09 adds to a point in GCJ-02.
fn baidu_shift([lon, lat]: [f64; 2]) -> [f64; 2] {
    let radius = lon.hypot(lat) + 2e-5 * (3000.0 * lat.to_radians()).sin();
    let angle = lat.atan2(lon) + 3e-6 * (3000.0 * lon.to_radians()).cos();
    [radius * angle.cos() + 0.0065 - lon, radius * angle.sin() + 0.006 - lat]
}

/// What GCJ-02 adds to a true longitude and latitude, on the Krasovsky ellipsoid. It adds nothing outside China.
fn gcj_shift([lon, lat]: [f64; 2]) -> [f64; 2] {
    if !(72.004..137.8347).contains(&lon) || !(0.8293..55.8271).contains(&lat) {
        return [0.0; 2];
    }
    let x = lon - 105.0;
    let y = lat - 35.0;
    let waves = |along: f64, terms: &[(f64, f64)]| {
        terms.iter().map(|(size, length)| size * (PI * along / length).sin()).sum::<f64>() * 2.0 / 3.0
    };
    let ripple = waves(x, &[(20.0, 1.0 / 6.0), (20.0, 0.5)]);
    let east = 300.0
        + x
        + 2.0 * y
        + 0.1 * (x * x + x * y + x.abs().sqrt())
        + ripple
        + waves(x, &[(20.0, 1.0), (40.0, 3.0), (150.0, 12.0), (300.0, 30.0)]);
    let north = -100.0
        + 2.0 * x
        + 3.0 * y
        + 0.2 * (y * y + x.abs().sqrt())
        + 0.1 * x * y
        + ripple
        + waves(y, &[(20.0, 1.0), (40.0, 3.0), (160.0, 12.0), (320.0, 30.0)]);
    let radius = 6_378_245.0;
    let eccentricity = 0.006_693_421_622_965_943;
    let squash = 1.0 - eccentricity * lat.to_radians().sin().powi(2);
    [
        east * squash.sqrt() / (radius * lat.to_radians().cos()),
        north * squash.powf(1.5) / (radius * (1.0 - eccentricity)),
    ]
    .map(f64::to_degrees)
}
