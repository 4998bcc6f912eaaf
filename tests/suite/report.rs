//! The page and the files beside it. `tests/browser` works the page's controls.

use std::io::Read;

use crate::study::{RUN, edit, town};
use crate::support::{Desk, GRID_NET, GRID_TRIPS};

fn in_workbook(desk: &Desk, part: &str) -> String {
    let mut book = zip::ZipArchive::new(std::fs::File::open(desk.path("out/report.xlsx")).unwrap()).unwrap();
    let mut text = String::new();
    for place in 0..book.len() {
        book.by_index(place).unwrap().read_to_string(&mut text).unwrap();
    }
    text.split(part).skip(1).map(|rest| rest.split('<').next().unwrap().to_owned() + "\n").collect()
}

#[test]
fn names_stay_text_in_every_file() {
    let desk =
        town(["</script><b>", "=1+1"], "total = 700\n[periods.day_types]\n'</svg><b>' = ['mon', 'tue']");
    edit(&desk, "net/link.csv", "lanes\n", "lanes,name\n");
    edit(&desk, "net/link.csv", "500,2\n", "500,2,=2+2</script><b>\n");
    desk.succeed(&RUN);
    for (name, shown) in [("out/report.html", "=2+2&lt;"), ("out/charts/hours.svg", "svg&gt;&lt;b&gt;")] {
        assert!(!desk.read(name).contains("<b>") && desk.read(name).contains(shown), "{name}");
    }
    let pair = &desk.rows("out/thresholds.csv")[0];
    assert_eq!([pair.text("origin"), pair.text("destination")], ["</script><b>", "'=1+1"]);
    assert_eq!(desk.rows("out/bottlenecks.csv")[0].text("name"), "'=2+2</script><b>");
    let strings = in_workbook(&desk, "<t>");
    assert!(
        strings.contains("\n=1+1\n") && strings.contains("\n=2+2&lt;/script&gt;&lt;b&gt;\n"),
        "{strings}"
    );
    assert_eq!(in_workbook(&desk, "<f>"), "");

    let road = &desk.json("out/gis/links.geojson")["features"][0];
    assert_eq!(road["properties"]["name"], "=2+2</script><b>");
    assert_eq!(road["geometry"]["coordinates"], serde_json::json!([[1.005, 1.005], [1.015, 1.005]]));
    assert_eq!(road["properties"]["flow_los_D"].as_f64().unwrap().round(), 1000.0);
}

#[test]
fn a_solve_and_a_sweep_have_their_parts_of_the_report() {
    let desk = Desk::new();
    let grid = ["--network", GRID_NET, "--demand", GRID_TRIPS, "--out", "out", "--report"];
    desk.succeed(&[&["solve", "--alpha", "1.5"], &grid[..]].concat());
    let page = desk.read("out/report.html");
    assert!(
        page.contains("<strong>1,672</strong>")
            && page.contains("no coordinates")
            && page.contains("id=\"zones\"")
    );
    let full = &desk.json("out/summary.json")["full_links"];
    assert!(page.contains(&format!("<title>Full: {full} links</title>")), "{full}");
    desk.succeed(&[&["sweep", "--alphas", "1.1,1.5"], &grid[..]].concat());
    assert!(
        desk.read("out/report.html").contains("<strong>1,672</strong>")
            && desk.path("out/charts/curve.svg").exists()
    );
}

#[test]
fn results_that_are_not_whole_are_named_and_keep_their_page() {
    let desk = town(["W", "E"], "total = 700");
    desk.refuse(&["report", "net"], &["summary.json", "--out"]);
    desk.succeed(&RUN);
    let page = desk.read("out/report.html");
    std::fs::remove_file(desk.path("out/capacity.csv")).unwrap();
    desk.refuse(&["report", "out"], &["capacity.csv", "run the study again"]);
    edit(&desk, "out/summary.json", "\"format_version\": 1", "\"format_version\": 99");
    desk.refuse(&["report", "out"], &["format 99", "Upgrade"]);
    assert_eq!(desk.read("out/report.html"), page);
}
