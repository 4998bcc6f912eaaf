//! Invented networks and matrices, as other programs write them.

use alphamax::capacity::Limits;
use alphamax::{Demand, Model, Network};

use crate::support::Desk;

/// Each link's nodes, capacity and minutes, and then the codes of the model's warnings.
fn read(files: &[(&str, &str)]) -> (String, Vec<String>) {
    let desk = Desk::new();
    files.iter().for_each(|(name, text)| desk.write(name, text));
    let network = Network::read(desk.path(files[0].0)).unwrap();
    let links = network
        .links()
        .iter()
        .map(|link| format!("{}>{} {} {:.2}", link.from, link.to, link.capacity, link.free_flow_time));
    let model =
        Model::new(&network, &Demand::from_flows([(1, 2, 10.0)]).unwrap(), &Limits::default()).unwrap();
    (
        links.collect::<Vec<_>>().join(", "),
        model.warnings().iter().map(|warning| warning.code.clone()).collect(),
    )
}

#[test]
fn each_plain_table_gives_its_links() {
    for (table, links, warnings) in [
        ("A,B,CAPACITY,MINUTES\n1,2,900,3", "1>2 900 3.00", &[][..]),
        (
            "from,to,dir,ABCapacity,BACapacity,minutes\n1,2,0,900,500,3\n3,2,-1,1,400,3",
            "1>2 900 3.00, 2>1 500 3.00, 2>3 400 3.00",
            &["two_way_assumed"],
        ),
        ("from,to,dir,capacity,minutes\n1,2,AB,900,3\n2,1,BA,500,3", "1>2 900 3.00, 2>1 500 3.00", &[]),
        (
            "from,to,oneway,capacity,minutes\n1,2,T,900,3\n2,3,F,500,3",
            "1>2 900 3.00, 2>3 500 3.00, 3>2 500 3.00",
            &["two_way_assumed"],
        ),
        (
            "from,to,oneway,capacity,minutes\n1,2,FT,900,3\n2,3,TF,500,3\n3,1,N,1,1",
            "1>2 900 3.00, 3>2 500 3.00",
            &["links_not_for_cars"],
        ),
        (
            "from,to,two_way,capacity,minutes\n1,2,1,900,3\n2,1,1,900,3",
            "1>2 900 3.00, 2>1 900 3.00, 2>1 900 3.00, 1>2 900 3.00",
            &["two_way_doubled"],
        ),
        ("from,to,lanes,capacity_per_lane,minutes\n1,2,3,900,3", "1>2 2700 3.00", &[]),
        ("from,to,capacity,capacity_pm,minutes\n1,2,900,700,3", "1>2 900 3.00", &["columns_ignored"]),
        ("from,to,capacity,minutes,IsTwoWay\n1,2,900,3,1", "1>2 900 3.00", &["columns_ignored"]),
        (
            "u,v,highway,oneway,lanes,maxspeed,length,access,toll\n1,2,primary,True,\"['4', '1']\",DE:zone30,1000,,yes\n1,2,primary,True,2,50,1000,\"['no', 'private']\",",
            "1>2 900 2.00",
            &["links_not_for_cars", "class_values"],
        ),
    ] {
        assert_eq!(
            read(&[("links.csv", table)]),
            (links.to_owned(), warnings.iter().map(|&code| code.to_owned()).collect()),
            "{table}"
        );
    }
}

#[test]
fn a_tntp_heading_says_where_each_value_is() {
    for rows in [
        "~ tail head length capacity fftt b power ;\n1 2 7 900 3 0.15 4 ;",
        "~\tfrom\tto\tcapacity (vphpl)\tlength\tt0\talpha\tbeta\tnum_lanes\t;\n1\t2\t300\t7\t3\t0.15\t4\t3\t;",
        "\t1\t2\t900\t\t3\t0.15\t4\t50\t0\t1\t;",
        "1\t\t2\t\t900\t7\t3\t0.15\t4\t50\t0\t1\t;",
    ] {
        assert_eq!(
            read(&[("net.tntp", &format!("<NUMBER OF ZONES> 2\n{rows}"))]),
            ("1>2 900 3.00".to_owned(), vec![]),
            "{rows}"
        );
    }
}

#[test]
fn a_gmns_segment_sets_the_capacity_and_its_share_of_the_time() {
    let (links, warnings) = read(&[
        (
            "link.csv",
            "link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity,allowed_uses\n1,1,2,2,60,3,900,any\n2,1,2,2,60,1,900,hov2",
        ),
        ("node.csv", "node_id,zone_id\n1,1\n2,2"),
        ("config.csv", "short_length,long_length,speed\nm,km,kph"),
        ("use_group.csv", "use_group,uses\nany,\"motor,any\"\nmotor,\"sov,bus\""),
        (
            "segment.csv",
            "segment_id,link_id,start_lr,end_lr,r_lanes_added,free_speed\n1,1,0,500,-1,30\n2,1,1900,2000,1,",
        ),
        ("link_tod.csv", "link_tod_id,link_id,lanes\n1,1,2"),
    ]);
    assert_eq!(links, "1>2 1800 2.50");
    assert_eq!(warnings, ["links_not_for_cars", "segments_applied", "tables_ignored"]);
}

#[test]
fn units_and_capacities_are_held_against_those_of_roads() {
    // Forty links along the equator, each 1 km long, of one lane or two.
    let warnings = |units: &str, length: f64, speed: f64, capacity: fn(usize) -> usize| {
        let nodes: String =
            (1..=41).map(|node| format!("{node},{},0,{node}\n", 0.009 * f64::from(node))).collect();
        let link = |id: usize| {
            format!("{id},{id},{},{length},{speed},{},{}\n", id + 1, 1 + id % 2, capacity(1 + id % 2))
        };
        let links: String = (1..=40).map(link).collect();
        let (_, warnings) = read(&[
            (
                "link.csv",
                &format!("link_id,from_node_id,to_node_id,length,free_speed,lanes,capacity\n{links}"),
            ),
            ("node.csv", &format!("node_id,x_coord,y_coord,zone_id\n{nodes}")),
            ("config.csv", &format!("long_length,speed\n{units}")),
        ]);
        warnings.join(" ")
    };
    assert_eq!(warnings("km,kph", 1.1, 50.0, |_| 900), "");
    assert_eq!(warnings("mile,mph", 3281.0, 25.0, |_| 900), "lengths_suspect");
    assert_eq!(warnings("mile,mph", 1.0, 25.0, |_| 900), "lengths_suspect");
    assert_eq!(warnings("km,m/s", 1.0, 50.0, |_| 900), "speeds_suspect");
    assert_eq!(warnings("km,kph", 1.0, 50.0, |lanes| 1800 * lanes), "capacities_suspect");
    assert_eq!(warnings("km,kph", 1.0, 50.0, |_| 15), "capacities_suspect");
}

#[test]
fn a_matrix_says_what_it_leaves_unread() {
    let desk = Desk::new();
    for (table, code) in [
        ("origin,destination,volume,truck\n1,2,100,20", "columns_ignored"),
        ("origin,destination,period,flow\n1,2,AM,100\n2,1,PM,90", "columns_ignored"),
        (",1,2,Total\n1,0,100,100\nTotal,50,100,150", "demand_total"),
    ] {
        desk.write("od.csv", table);
        assert_eq!(Demand::read(desk.path("od.csv")).unwrap().warnings()[0].code, code, "{table}");
    }
}
