"""From a data frame of trips to a chart of capacity by class. The city and its trips are invented."""

import pandas as pd

import alphamax

city = alphamax.write_demo("alphamax-demo").parent / "inputs"
trips = pd.concat(pd.read_csv(week) for week in sorted(city.glob("trips/*.csv")))

result = alphamax.run(
    trips=trips,
    timezone="Atlantic/Azores",
    distance_unit="km",
    zones=city / "zones.geojson",  # or a GeoDataFrame
    zone_id="zone",
    network=city / "streets",
    counts=city / "counts.csv",  # they set the level of demand
    settings={
        "fit": {},  # fit the network's times to the trips
        "trips.tracks": [str(city / "tracks.csv")],  # GPS pings, if you have any
    },
)

print(result.capacity[["kind", "case", "capacity", "capacity_low", "capacity_high"]].round())
result.charts["capacity"].save("capacity.svg")  # a notebook shows it as it is
