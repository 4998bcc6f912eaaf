//! Opens files as people save them: tables, map layers and their coordinate systems.

#[cfg(feature = "data")]
pub(crate) mod crs;
#[cfg(feature = "data")]
pub(crate) mod gis;
pub(crate) mod table;
