//! `alphamax solve`, through the binary.

use crate::support::{Desk, GRID_NET, GRID_TRIPS, assert_near, warning_codes};

fn grid<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&["solve", "--network", GRID_NET, "--demand", GRID_TRIPS, "--out", "out"], more].concat()
}

#[test]
fn writes_tables_that_agree_with_each_other() {
    let desk = Desk::new();
    let printed = desk.succeed(&grid(&["--alpha", "1.5", "--gap", "1e-10", "--paths"]));
    assert!(printed.contains("1672.00"), "{printed}");
    let summary = desk.json("out/summary.json");
    assert_eq!((&summary["status"], &summary["format_version"]), (&"converged".into(), &1.into()));
    for (file, column) in
        [("od.csv", "flow"), ("paths.csv", "flow"), ("zones.csv", "production"), ("zones.csv", "attraction")]
    {
        assert_near(
            desk.column(&format!("out/{file}"), column).iter().sum(),
            summary["capacity"].as_f64().unwrap(),
            1e-9,
        );
    }
    let link = &desk.rows("out/links.csv")[4];
    assert_eq!(["link", "from", "to", "capacity"].map(|column| link.text(column)), ["5", "2", "5", "600"]);
    assert_near(link.number("time"), 1.15, 1e-6);
    assert!(link.number("delay") > 0.0);
}

#[test]
fn not_converging_is_marked_and_exits_with_3() {
    let desk = Desk::new();
    let ended = desk.run(&grid(&["--alpha", "1.5", "--max-iterations", "1"]));
    assert_eq!(ended.code, 3);
    assert!(ended.stdout.contains("not converged") && ended.stderr.contains("not converged"));
    assert_eq!(desk.json("out/summary.json")["status"], "not_converged");
    assert!(desk.rows("out/links.csv").iter().all(|link| link.number("flow") <= link.number("capacity")));
}

#[test]
fn bad_input_is_refused_and_earlier_results_stay() {
    let desk = Desk::new();
    desk.succeed(&grid(&["--alpha", "1.5"]));
    let before = desk.tree("out");
    desk.refuse(&grid(&["--alpha", "0.9"]), &["alpha is 0.9", "1 or more"]);
    desk.refuse(&grid(&["--alpha", "-2"]), &["alpha is -2"]);
    desk.refuse(&grid(&["--alpha", "NaN"]), &["alpha is not a number"]);
    desk.refuse(&grid(&["--alpha", "inf"]), &["alpha is inf"]);
    desk.refuse(&grid(&["--alpha", "fast"]), &["--alpha", "fast"]);
    desk.refuse(&grid(&["--alpha", "2", "--gap", "0"]), &["the gap is 0"]);
    desk.refuse(&grid(&["--alpha", "2", "--demand-scale", "-1"]), &["the demand scale is -1"]);
    let solve =
        |network, demand| ["solve", "--network", network, "--demand", demand, "--alpha", "2", "--out", "out"];
    desk.refuse(&solve("gone.tntp", GRID_TRIPS), &["gone.tntp: no such file"]);
    desk.refuse(&solve(GRID_TRIPS, GRID_NET), &["Swap the network and the demand"]);
    desk.write("od.csv", "origin,destination,flow\n1,9,5\n1,77,5\n");
    desk.refuse(&solve(GRID_NET, "od.csv"), &["od.csv, line 3: zone 77 is not in the network"]);
    desk.write("od.csv", "origin,destination,flow\n9,1,5\n");
    desk.refuse(&solve(GRID_NET, "od.csv"), &["no pair of the demand can travel"]);
    assert_eq!(desk.tree("out"), before);
}

#[test]
fn pairs_outside_the_model_are_counted_and_set_no_cap() {
    let desk = Desk::new();
    desk.write("net/node.csv", "node_id,zone_id\na,=A\nb,B\nc,C\n");
    desk.write(
        "net/link.csv",
        "link_id,from_node_id,to_node_id,capacity,lanes,free_flow_time\nab,a,b,900,1,5\nac,a,c,900,1,0\n",
    );
    desk.write("od.csv", "origin,destination,flow\n=A,B,100\n=A,=A,7\nB,=A,20\n=A,C,300\n");
    desk.succeed(&["solve", "--network", "net", "--demand", "od.csv", "--alpha", "2", "--out", "out"]);
    let summary = desk.json("out/summary.json");
    assert_near(summary["capacity"].as_f64().unwrap(), 180.0, 1e-3);
    let left_out = ["same_zone", "no_route", "zero_time"]
        .map(|reason| summary["left_out"][reason]["demand"].as_f64().unwrap());
    assert_eq!((left_out, warning_codes(&summary)), ([7.0, 20.0, 300.0], vec!["unreachable_demand"]));
    assert_eq!(desk.rows("out/od.csv")[0].text("origin"), "'=A");
}
