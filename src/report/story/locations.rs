//! What a story calls each atomic, lock or `Arc`: the line at which it was made, or else a number.

use super::fold::{Folded, Line};
use super::sequence::Moment;
use crate::base::{FastMap, Site};
use crate::graph::{Event, NONE};
use crate::report::words::is_users;
use crate::runtime::Finished;

pub(super) struct Locations {
    /// For each location, its object's number. Those go by first use, so every run reads alike.
    numbers: Vec<u32>,
    objects: Vec<Named>,
}

struct Named {
    made: Option<Site>,
    /// Its place among those of its line, from 1, if there are several.
    among: Option<usize>,
    first_use: Site,
}

fn file_and_line(site: Site) -> (&'static str, u32) {
    let place = site.place();
    (place.file.rsplit(['/', '\\']).next().unwrap_or(place.file), place.line)
}

impl Locations {
    pub fn new(execution: &Finished<'_>, folded: &Folded) -> Locations {
        let graph = execution.graph;
        let (owners, origins) = (execution.objects.owners(graph), execution.objects.origins(graph));
        let shown = folded.lines.iter().filter_map(|line| match *line {
            Line::One(Moment::Perform(id) | Moment::Issue(id)) | Line::Write(id) => Some(id),
            _ => None,
        });
        let mut numbers = vec![NONE; graph.location_count()];
        let (mut objects, mut known) = (Vec::new(), FastMap::default());
        // Those that only folded steps use come last.
        let events = shown.chain(graph.ids()).map(|id| &graph[id]);
        for event in events.filter(|event| event.is_access()) {
            let location = event.location.index();
            numbers[location] = *known.entry(owners[location]).or_insert_with(|| {
                let made = origins[location].filter(|&site| is_users(site));
                objects.push(Named { made, among: None, first_use: event.site });
                objects.len() as u32 - 1
            });
        }
        let mut placed: Vec<_> = objects.iter_mut().filter(|it| it.made.is_some()).collect();
        let line = |it: &Named| it.made.map(file_and_line);
        placed.sort_by_key(|it| (line(it), it.made.map(|site| site.place().column)));
        for alike in placed.chunk_by_mut(|one, other| line(one) == line(other)) {
            if alike.len() > 1 {
                alike.iter_mut().zip(1..).for_each(|(it, place)| it.among = Some(place));
            }
        }
        Locations { numbers, objects }
    }

    /// The name of the location of `access`, and a shorter one for the picture.
    pub fn names(&self, access: &Event) -> [String; 2] {
        let number = self.numbers[access.location.index()];
        let Some(Named { made: Some(site), among, .. }) = self.objects.get(number as usize) else {
            return [(); 2].map(|()| format!("#{number}"));
        };
        let (file, line) = file_and_line(*site);
        let among = among.map(|place| format!("#{place}")).unwrap_or_default();
        [format!("[{file}:{line}{among}]"), format!(":{line}{among}")]
    }

    /// Where the location of `access` was first used, if nothing better is known.
    pub fn first_use(&self, access: &Event) -> Option<Site> {
        let named = self.objects.get(self.numbers[access.location.index()] as usize)?;
        Some(named.first_use).filter(|&site| named.made.is_none() && is_users(site))
    }
}
