//! `report.html`: one file that needs no network and no script. The template escapes all text.

use minijinja::value::Serde;
use minijinja::{Environment, Value, context};

use crate::calibration::{Measure, Period, Source};
use crate::solver::Status;
use crate::study::Run;
use crate::words::{grouped, percent, vehicles};

/// The page lists the busiest pairs; `thresholds.csv` has them all.
const PAIRS_SHOWN: usize = 25;

pub(super) fn render(run: &Run) -> Result<String, minijinja::Error> {
    let mut templates = Environment::new();
    templates.set_undefined_behavior(minijinja::UndefinedBehavior::Strict);
    templates.add_template("page.html", include_str!("page.html"))?;
    templates.add_template("page.css", include_str!("page.css"))?;
    templates.add_filter("grouped", grouped);
    templates.add_filter("vehicles", vehicles);
    templates.add_filter("percent_of", percent);
    templates.add_filter("fixed", |value: f64, places: usize| format!("{value:.places$}"));
    templates.add_filter("scientific", |value: f64| format!("{value:.1e}"));

    let calibrated = &run.calibrated;
    let measure = match calibrated.calibration.measure {
        Measure::DrivenPace => "seconds per kilometre driven",
        Measure::StraightPace => "seconds per kilometre of straight line",
        Measure::Seconds => "seconds",
    };
    templates.get_template("page.html")?.render(context! {
        version => env!("CARGO_PKG_VERSION"),
        converged => run.status() == Status::Converged,
        cases => cases(run),
        longest => run.cases.iter().map(|case| case.capacity).fold(run.current.demand, f64::max),
        current => Serde(&run.current),
        warnings => Serde(&run.warnings),
        assumed => Serde(&run.assumptions),
        settings => Serde(&calibrated.settings.calibration),
        timezone => Serde(&calibrated.settings.trips.timezone),
        measure,
        thresholds => thresholds(run),
        states => states(run),
        days => days(run),
        trips => trips(run),
    })
}

fn cases(run: &Run) -> Vec<Value> {
    run.cases.iter().map(|case| context! { title => case.title(), meaning => case.meaning.as_str(), result => Serde(case) }).collect()
}

fn thresholds(run: &Run) -> Value {
    let calibration = &run.calibrated.calibration;
    let observed =
        calibration.pairs.iter().filter(|pair| pair.thresholds[0].source() != Source::Pooled).count();
    let class = |&place: &usize| {
        let typical = calibration.typical[place];
        context! { pooled => typical.alpha, low => typical.low, high => typical.high }
    };
    let mut busiest: Vec<_> = calibration.pairs.iter().collect();
    busiest.sort_by_key(|pair| std::cmp::Reverse(pair.trips));
    let busiest = busiest.iter().take(PAIRS_SHOWN).map(|pair| {
        context! {
            origin => pair.origin.as_str(),
            destination => pair.destination.as_str(),
            trips => pair.trips,
            seconds => Serde([pair.tau_min, pair.tau_50, pair.tau_80, pair.tau_max]),
            alphas => calibration.classes.iter().map(|&place| pair.thresholds[place].alpha).collect::<Vec<_>>(),
            source => pair.thresholds[0].source().name(),
        }
    });
    context! {
        pairs => calibration.pairs.len(),
        observed,
        classes => calibration.classes.iter().map(class).collect::<Vec<_>>(),
        busiest => busiest.collect::<Vec<_>>(),
    }
}

/// How dark a state is drawn, from 0 to 1.
fn shade(run: &Run, state: usize) -> f64 {
    state as f64 / (run.calibrated.calibration.states.len() - 1).max(1) as f64
}

fn states(run: &Run) -> Vec<Value> {
    let calibration = &run.calibrated.calibration;
    let states = calibration.states.iter().enumerate();
    states.map(|(place, state)| context! { alpha => state.alpha, trips => state.trips, hours => format!("{}: {}", state.name, state.hours), shade => shade(run, place) }).collect()
}

fn days(run: &Run) -> Vec<Value> {
    let hour = |period: &Period| match run
        .calibrated
        .calibration
        .periods
        .iter()
        .find(|each| each.period == *period)
    {
        Some(each) => {
            context! { name => period.to_string(), state => each.state + 1, alpha => each.alpha, shade => shade(run, each.state) }
        }
        None => Value::from(()),
    };
    let periods = run.calibrated.travel_times.calendar.periods();
    let days = periods.chunk_by(|a, b| a.day_type() == b.day_type());
    days.map(|day| context! { name => day[0].day_type(), hours => day.iter().map(hour).collect::<Vec<_>>() })
        .collect()
}

fn trips(run: &Run) -> Value {
    let counts = &run.calibrated.trips;
    let rejected = counts.by_size().into_iter().map(|(reason, rejected)| {
        context! { name => reason.name(), meaning => reason.meaning(), rows => rejected.rows, first => rejected.first.as_str() }
    });
    context! { read => counts.read, kept => counts.kept, rejected => rejected.collect::<Vec<_>>() }
}
