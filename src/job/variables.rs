//! The variables of a job, and their use in paths and the label.

use std::collections::{BTreeMap, BTreeSet};

use super::typed_path::TypedPath;
use crate::error::{Result, invalid};
use crate::storage::Location;

#[derive(Clone, Debug)]
pub struct Variables {
    pub values: BTreeMap<String, String>,
    /// Those that a path or the label has used.
    pub used: BTreeSet<String>,
}

impl Variables {
    /// `place` says where the variable is wanted.
    pub fn get(&self, name: &str, place: &str) -> Result<&str> {
        let unset = || {
            invalid!(
                "variable {name} in {place} is not set. Pass --set {name}=VALUE, or add it under [vars]"
            )
        };
        self.values.get(name).map(String::as_str).ok_or_else(unset)
    }

    pub(super) fn fill(&mut self, mut text: &str, key: &str) -> Result<String> {
        let mut filled = String::new();
        while let Some((before, rest)) = text.split_once("${") {
            let (name, after) = rest
                .split_once('}')
                .ok_or_else(|| invalid!("{key} has a ${{ with no closing }}"))?;
            let value = self.get(name, key)?;
            // An unset shell variable would otherwise widen day=${day} or /${day}/ to other days.
            if value.is_empty() && key != "label" {
                return Err(invalid!(
                    "variable {name} in {key} is empty. Give it a value"
                ));
            }
            filled.extend([before, value]);
            self.used.insert(name.to_owned());
            text = after;
        }
        Ok(filled + text)
    }

    pub fn locate(&mut self, path: &TypedPath, key: &str) -> Result<Location> {
        Location::parse(&self.fill(&path.text, key)?, &path.base)
            .map_err(|reason| invalid!("{key}: {reason}"))
    }

    pub fn locate_if_set(
        &mut self,
        path: Option<TypedPath>,
        key: &str,
    ) -> Result<Option<Location>> {
        path.map(|path| self.locate(&path, key)).transpose()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::tests::random_text;

    fn variables() -> Variables {
        let values = [("a", "${b}"), ("b", "å}"), ("empty", "")];
        Variables {
            values: values
                .map(|(name, value)| (name.into(), value.into()))
                .into(),
            used: BTreeSet::new(),
        }
    }

    #[test]
    fn each_variable_is_filled_in_once_and_the_rest_is_kept() {
        // Each piece as it is typed, and as it is filled in. A value is never searched for further variables.
        let pieces = [
            ("${a}", "${b}"),
            ("${b}", "å}"),
            ("$", "$"),
            ("}", "}"),
            ("/{a}", "/{a}"),
            ("å", "å"),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5_000 {
            let chosen = (0..random.usize(..8)).map(|_| pieces[random.usize(..pieces.len())]);
            let (typed, filled): (String, String) = chosen.unzip();
            let mut variables = variables();
            assert_eq!(variables.fill(&typed, "input").unwrap(), filled);
            assert_eq!(
                variables.used.contains("a"),
                typed.contains("${a}"),
                "{typed}"
            );
        }
    }

    #[test]
    fn any_text_with_a_broken_unset_or_empty_variable_is_refused() {
        let pieces = ["${", "$", "{", "}", "a", "b", "empty", "å", " ", "${b}"];
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..20_000 {
            let typed = random_text(&mut random, &pieces, 6);
            let is_sound = !typed
                .replace("${a}", "-")
                .replace("${b}", "-")
                .contains("${");
            assert_eq!(
                variables().fill(&typed, "input").is_ok(),
                is_sound,
                "{typed}"
            );
        }
    }
}
