//! What the readers of XML share.

use quick_xml::XmlVersion;
use quick_xml::events::BytesStart;

pub(crate) fn attribute(element: &BytesStart, name: &str) -> Option<String> {
    Some(element.try_get_attribute(name).ok()??.normalized_value(XmlVersion::Implicit1_0).ok()?.into_owned())
}
