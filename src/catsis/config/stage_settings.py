"""From a config to the settings of each stage. A stage gets only what it uses, so no other change reruns it."""

from catsis.config.model import Config
from catsis.settings import FitSettings, ScreenSettings, SearchSettings, SelectSettings, StrategySettings


def screen_settings(config: Config) -> ScreenSettings:
    return ScreenSettings(config.screen.statistic, config.screen.plain()["size"])


def strategy_settings(config: Config) -> StrategySettings:
    screen = config.screen
    if screen.strategy == "two-round":
        return StrategySettings(screen.strategy, search=SearchSettings(**config.search.plain(), seed=config.seed))
    if screen.strategy == "forward":
        return StrategySettings(screen.strategy, q=screen.q, tail=screen.tail)
    return StrategySettings(screen.strategy)


def select_settings(config: Config) -> SelectSettings:
    screen = config.screen
    return SelectSettings(
        **config.select.plain(), statistic=screen.statistic, strategy=screen.strategy, seed=config.seed
    )


def fit_settings(config: Config) -> FitSettings:
    return FitSettings(**config.fit.plain(), seed=config.seed)
