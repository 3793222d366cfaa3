"""Train Stable-Baselines3's PPO on one junction, and print its travel time before and after."""

from stable_baselines3 import PPO

from tsclight.env import AdvancedState, Queue
from tsclight.env.wrappers import SingleSignal


def travel_time(model: PPO, env: SingleSignal) -> float:
    observation, _ = env.reset(seed=0)
    while True:
        action, _ = model.predict(observation, deterministic=True)
        observation, _, _, truncated, info = env.step(int(action))
        if truncated:
            return info["metrics"]["travel_time"]


def main(steps: int = 4800) -> tuple[float, float]:
    env = SingleSignal("grid1x1", encoder=AdvancedState(), reward=Queue(scale=0.02))
    model = PPO(
        "MlpPolicy", env, learning_rate=2e-3, n_steps=480, batch_size=120, gamma=0.8, seed=0, device="cpu"
    )
    before = travel_time(model, env)
    after = travel_time(model.learn(steps), env)
    print(f"travel time: {before:.1f} s untrained, {after:.1f} s after {steps} decisions")
    return before, after


if __name__ == "__main__":
    main()
