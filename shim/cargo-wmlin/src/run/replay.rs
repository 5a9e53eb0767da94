//! The shell command that runs a failing execution again.

#[derive(Clone)]
pub struct Replay {
    /// Those of the user's environment that shape the build or the search.
    pub variables: Vec<(String, String)>,
    /// From `cargo` on.
    pub words: Vec<String>,
}

impl Replay {
    /// Without a seed, the command repeats the whole search.
    pub fn command(&self, seed: Option<&str>, last: &[&str]) -> String {
        let variables = self.variables.iter().map(|(name, value)| (name.as_str(), value.as_str()));
        let variables = variables.filter(|(name, _)| seed.is_none() || *name != "WMLIN_REPLAY");
        let variables = seed.map(|seed| ("WMLIN_REPLAY", seed)).into_iter().chain(variables);
        let words = self.words.iter().map(String::as_str).chain(last.iter().copied()).map(quote);
        let all = variables.map(|(name, value)| format!("{name}={}", quote(value))).chain(words);
        all.collect::<Vec<_>>().join(" ")
    }
}

fn quote(word: &str) -> String {
    let is_plain = |letter: char| letter.is_ascii_alphanumeric() || "_-+=:,./@".contains(letter);
    if !word.is_empty() && word.chars().all(is_plain) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shell_reads_each_word_back() {
        for word in ["", "a::b", "a b", "it's", "$(echo x)", "`x`;*", "\\\n\"", "~", "é#"] {
            let script = format!("printf '[%s]' {}", quote(word));
            let output = std::process::Command::new("sh").args(["-c", &script]).output().unwrap();
            assert_eq!(String::from_utf8(output.stdout).unwrap(), format!("[{word}]"));
        }
    }

    #[test]
    fn a_new_seed_replaces_the_old() {
        let variables = [("WMLIN_REPLAY", "old"), ("RUSTFLAGS", "--cfg a")];
        let variables = variables.map(|(name, value)| (name.into(), value.into())).to_vec();
        let command =
            Replay { variables, words: vec!["cargo".into()] }.command(Some("new"), &["t"]);
        assert_eq!(command, "WMLIN_REPLAY=new RUSTFLAGS='--cfg a' cargo t");
    }
}
