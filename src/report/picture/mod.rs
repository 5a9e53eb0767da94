//! A story as one HTML page. It has no script and loads nothing, and its policy forbids both.

mod arrows;
mod file;
mod lanes;
mod layout;

pub(crate) use file::PictureFile;

use super::steps;
use super::story::Story;
use std::fmt::{self, Write};

const STYLE: &str = include_str!("style.css");

const LEGEND: &str = "<p class=\"legend\">\
    <span class=\"key call\">a call</span>\
    <span class=\"key call fits\">in the longest order that fits</span>\
    <span class=\"key call stuck\">does not fit next</span>\
    <span class=\"key buffer\">a store in the buffer</span>\
    <span class=\"key line reads\">reads from</span>\
    <span class=\"key line blame\">out of order, or a race</span>\
    Point at a call for the specification's state, and at a step for its place in the source.</p>";

pub(super) struct Page<'a> {
    pub title: String,
    pub message: &'a str,
    pub story: &'a Story,
    /// Paragraphs of the text that follow the lanes.
    pub after: Vec<String>,
}

/// Text that stays text, in an element or a quoted attribute.
struct Escaped<'a>(&'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|c| match c {
            '<' => f.write_str("&lt;"),
            '>' => f.write_str("&gt;"),
            '&' => f.write_str("&amp;"),
            '"' => f.write_str("&quot;"),
            '\'' => f.write_str("&#39;"),
            _ if c.is_control() && !matches!(c, '\n' | '\t') => write!(f, "{}", c.escape_default()),
            _ => f.write_char(c),
        })
    }
}

pub(super) fn html(page: &Page<'_>) -> String {
    let mut html = String::new();
    write_page(&mut html, page).expect("a string takes any text");
    html
}

fn write_page(out: &mut String, Page { title, message, story, after }: &Page<'_>) -> fmt::Result {
    let title = Escaped(title);
    write!(
        out,
        "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" \
         content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
         <meta name=\"viewport\" content=\"width=device-width\">\n\
         <title>wmlin: {title}</title>\n<style>\n{STYLE}</style>\n\
         <h1>{title}</h1>\n<pre id=\"message\">{}</pre>\n",
        Escaped(message)
    )?;
    if let Some(causes) = steps::causes(story) {
        writeln!(out, "<pre id=\"causes\">{}</pre>", Escaped(&causes))?;
    }
    writeln!(out, "<h2>{}</h2>", steps::heading(story))?;
    if story.steps.len() < story.length {
        let (kept, length) = (story.steps.len(), story.length);
        writeln!(out, "<p>Of {length} steps, the {kept} nearest to the failure are shown.</p>")?;
    }
    lanes::write(out, story)?;
    writeln!(out, "{LEGEND}")?;
    after.iter().try_for_each(|text| writeln!(out, "<pre>{}</pre>", Escaped(text)))?;
    write_table(out, story)?;
    writeln!(out, "</html>")
}

fn write_table(out: &mut String, story: &Story) -> fmt::Result {
    writeln!(out, "<h2>Every step</h2>\n<table>")?;
    for step in &story.steps {
        let class = if story.is_blamed(step) { " class=\"blamed\"" } else { "" };
        let frames: String = step.frames.iter().map(|frame| format!("\nin {frame}")).collect();
        writeln!(
            out,
            "<tr id=\"step{0}\"{class}><td>{0}<td>thread {1}<td>{2}<td>{3}<td>{4}{5}",
            step.number,
            step.thread,
            step.verb.name(),
            Escaped(&step.text),
            Escaped(&step.place),
            Escaped(&frames)
        )?;
    }
    writeln!(out, "</table>")
}
