//! The solver's commands, through the binary.

use crate::support::{Desk, GRID_NET, GRID_TRIPS, assert_all_near, assert_near, warning_codes};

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
    assert_eq!(
        (left_out, warning_codes(&summary)),
        ([7.0, 20.0, 300.0], vec!["unreachable_demand", "demand_limited"])
    );
    assert_eq!(desk.rows("out/od.csv")[0].text("origin"), "'=A");
}

fn capacity(desk: &Desk, more: &[&str]) -> f64 {
    desk.succeed(&grid(&[more, &["--gap", "1e-10"]].concat()));
    desk.json("out/summary.json")["capacity"].as_f64().unwrap()
}

#[test]
fn the_models_variants_have_flags() {
    let desk = Desk::new();
    assert_near(capacity(&desk, &["--alpha", "1.5", "--toll", "3,5=0.8", "--toll", "7=0.8"]), 1280.6, 0.1);
    assert_eq!(desk.json("out/summary.json")["tolls"]["7"], 0.8);
    assert_near(capacity(&desk, &["--alpha", "1.5", "--entropy", "10"]), 1556.34, 0.01);
    assert_near(
        capacity(&desk, &["--alpha", "1.5", "--method", "paper", "--theta", "1", "--step", "0.3"]),
        1667.16,
        0.01,
    );
    assert_near(capacity(&desk, &["--alpha", "9", "--potential-factor", "0.5"]), 580.0, 0.01);
    assert_near(capacity(&desk, &["--alpha", "9", "--zone-factor", "0.25"]), 290.0, 0.01);
    // At half the demand no link is full, so today's trips all travel within today's times.
    assert_near(
        capacity(
            &desk,
            &[
                "--alpha",
                "1.001",
                "--relative-to",
                "today",
                "--demand-scale",
                "0.5",
                "--potential-factor",
                "1",
            ],
        ),
        580.0,
        0.01,
    );
    capacity(&desk, &["--alpha", "1.5", "--tie-range"]);
    let summary = desk.json("out/summary.json");
    assert!(
        summary["capacity_low"] == summary["capacity"] && summary["capacity_high"] == summary["capacity"]
    );
    assert_eq!(desk.rows("out/bottlenecks.csv")[0].text("link"), "13");
    assert_eq!(desk.rows("out/od.csv")[1].text("limited_by"), "zone_cap");

    desk.refuse(&grid(&["--alpha", "2", "--toll", "99=1"]), &["no link 99"]);
    desk.refuse(&grid(&["--alpha", "2", "--toll", "3=-1"]), &["the toll is -1"]);
    desk.refuse(&grid(&["--alpha", "2", "--toll", "3"]), &["3,5,7=0.8"]);
    desk.refuse(&grid(&["--alpha", "2", "--toll", "3,3=1"]), &["two tolls"]);
    desk.refuse(&grid(&["--alpha", "2", "--entropy", "0"]), &["gamma is 0"]);
    desk.refuse(&grid(&["--alpha", "2", "--theta", "-1"]), &["theta is -1"]);
}

#[test]
fn an_alpha_file_gives_alphas_or_times() {
    let desk = Desk::new();
    desk.write("alphas.csv", "origin,destination,alpha,minutes\n1,6,1.5,\n4,8,,3\n2,6,,3.75\n9,1,2,\n");
    assert_near(capacity(&desk, &["--alpha", "1.5", "--alpha-file", "alphas.csv"]), 1672.0, 0.01);
    assert_eq!(warning_codes(&desk.json("out/summary.json")), ["alphas_unused"]);
    desk.refuse(
        &grid(&["--alpha-file", "alphas.csv"]),
        &["alphas.csv: there is no alpha for 6 pairs (1 to 8", "--alpha"],
    );

    desk.write("alphas.csv", "origin,destination,minutes\n4,8,1\n");
    assert_eq!(capacity(&desk, &["--alpha", "1", "--alpha-file", "alphas.csv"]), 0.0);
    assert_eq!(warning_codes(&desk.json("out/summary.json")), ["target_below_free_flow"]);
    desk.write("alphas.csv", "origin,destination,alpha_50,alpha_80\n4,8,1,1.05\n");
    assert!(
        capacity(&desk, &["--alpha", "1", "--alpha-file", "alphas.csv", "--alpha-column", "alpha_80"])
            > 200.0
    );
    for (text, words) in [
        ("origin,destination,alpha\n1,6,0.5\n", "line 2: alpha is 0.5"),
        ("origin,destination,alpha\n1,6,2\n1,6,3\n", "line 3: the pair from 1 to 6 is on line 2 too"),
        ("origin,destination,alpha,minutes\n1,6,2,9\n", "line 2: the row has both"),
        ("origin,destination,speed\n1,6,2\n", "no column `alpha` or `minutes`"),
        ("origin,destination,alpha\nA,B,2\n", "none of its pairs"),
    ] {
        desk.write("alphas.csv", text);
        desk.refuse(&grid(&["--alpha", "2", "--alpha-file", "alphas.csv"]), &["alphas.csv", words]);
    }
}

#[test]
fn potential_demand_and_zone_caps_come_from_files() {
    let desk = Desk::new();
    desk.write("potential.csv", "origin,destination,potential\n1,6,10\n1,8,0\n1,3,25\n");
    desk.write("caps.csv", "zone,production_cap,attraction_cap\n2,40,\n4,0,\n3,,inf\n");
    let total = capacity(
        &desk,
        &["--alpha", "9", "--potential-file", "potential.csv", "--zone-caps-file", "caps.csv"],
    );
    assert_all_near(desk.column("out/od.csv", "flow")[..4].iter().copied(), &[25.0, 10.0, 0.0, 200.0], 1e-3);
    assert_near(total, 275.0, 1e-3);
    assert_eq!(
        warning_codes(&desk.json("out/summary.json")),
        ["potential_assumed", "zero_zone_caps", "demand_limited"]
    );
    assert_eq!(desk.rows("out/od.csv")[9].text("limited_by"), "zone_cap");
    desk.write("caps.csv", "zone,production_cap\n1,5\n77,5\n");
    desk.refuse(
        &grid(&["--alpha", "2", "--zone-caps-file", "caps.csv"]),
        &["caps.csv, line 3: zone 77 is not in the network"],
    );
    desk.write("caps.csv", "zone,production_cap\n1,-5\n");
    desk.refuse(
        &grid(&["--alpha", "2", "--zone-caps-file", "caps.csv"]),
        &["caps.csv, line 2: zone 1 has a cap of -5"],
    );
}

#[test]
fn sweep_capacity_and_assign_write_their_results() {
    let desk = Desk::new();
    let run = |command: &[&str]| {
        (desk.succeed(&[command, &grid(&[])[1..]].concat()), desk.json("out/summary.json"))
    };
    let (printed, summary) = run(&["sweep", "--alphas", "2,1:1.1:3", "--target", "1160", "--gap", "1e-10"]);
    assert_eq!(desk.column("out/sweep.csv", "alpha"), [1.0, 1.05, 1.1, 2.0]);
    assert_all_near(desk.column("out/sweep.csv", "capacity"), &[0.0, 1164.37, 1315.13, 2010.0], 0.01);
    assert_near(summary["target"]["alpha"].as_f64().unwrap(), 1.0491, 5e-5);
    assert!(printed.contains("carries 1,160 is 1.0491"), "{printed}");
    assert_eq!(warning_codes(&run(&["sweep", "--target", "5000"]).1), ["no_equal_alpha"]);

    let (printed, summary) = run(&["capacity", "ultimate", "--impedance", "0.75"]);
    assert!(
        printed.contains("1091.5") && printed.contains("local") && summary["local_search"] == true,
        "{printed}"
    );
    let (printed, summary) = run(&["capacity", "practical"]);
    assert!(printed.contains("already break") && summary["capacity"].is_null(), "{printed}");
    assert_near(run(&["capacity", "physical"]).1["capacity"].as_f64().unwrap(), 2010.0, 0.01);
    run(&["assign", "--gap", "1e-10"]);
    assert_all_near(desk.column("out/od.csv", "flow"), &desk.column("out/od.csv", "current"), 1e-9);
    assert!(desk.rows("out/bottlenecks.csv")[0].number("load") > 1.2);
}
