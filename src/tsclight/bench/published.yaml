# The figures that the five papers print, each credited to its source. None was measured by tsclight.
#
# A table is one metric: a row has a figure for each of the table's scenarios, or null. A row is a method, or a
# row of one of the paper's studies, under the label that it has in configs/benchmarks/. `own` are the methods
# that the paper proposes, its best first. `whole_lanes` are those that it lets count every vehicle on a lane; the
# others see moving vehicles within 167 m at most.

ql-xlight:
  name: QL-XLight
  source: >-
    Zhang, Wu and Deng, "Knowledge intensive state design for traffic signal control", table 2
  protocol: xlight
  metrics: [xlight_time]
  own: [ql_colight, ql_frap, ql_dqn, max_queue]
  whole_lanes: [frap, mplight, colight, presslight, attendlight, prglight]
  tables:
    xlight_time:
      scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2]
      rows:
        fixed_time: [428.11, 368.77, 383.01, 495.57, 406.65]
        max_pressure: [273.96, 245.38, 245.81, 288.54, 348.98]
        presslight: [314.63, 264.62, 258.12, 385.71, 458.12]
        frap: [296.46, 266.93, 269.64, 309.60, 356.47]
        mplight: [297.46, 270.05, 276.15, 314.60, 357.61]
        colight: [272.06, 252.44, 249.56, 297.02, 347.27]
        max_queue: [268.21, 238.91, 237.80, 283.12, 324.38]
        ql_dqn: [260.74, 245.32, 239.33, 284.74, 333.44]
        ql_frap: [255.53, 238.74, 236.04, 282.28, 315.03]
        ql_colight: [254.94, 239.05, 236.25, 282.17, 322.75]

advanced-xlight:
  name: Advanced-XLight
  source: >-
    Zhang, Wu, Shen, Lü, Du and Wu, "Expression might be enough: representing pressure and demand for
    reinforcement learning based traffic signal control", ICML 2022, table 1 of the talk's slides
  protocol: xlight
  metrics: [xlight_time]
  own: [advanced_colight, advanced_mplight, advanced_mp]
  whole_lanes: [frap, mplight, colight, presslight, attendlight, prglight]
  tables:
    xlight_time:
      scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2, ny196]
      rows:
        fixed_time: [428.11, 368.77, 383.01, 495.57, 406.65, 1507.12]
        max_pressure: [273.96, 245.38, 245.81, 288.54, 348.98, 1179.55]
        efficient_mp: [269.87, 239.75, 240.03, 284.44, 327.62, 1122.00]
        mplight: [297.46, 270.05, 276.15, 314.60, 357.61, 1321.40]
        colight: [272.06, 252.44, 249.56, 297.02, 347.27, 1065.64]
        attendlight: [277.53, 250.29, 248.82, 293.89, 345.72, 1586.09]
        prglight: [291.27, 257.52, 261.74, 301.06, 369.98, 1283.37]
        efficient_mplight: [261.81, 241.35, 238.80, 284.49, 321.08, 1301.83]
        efficient_colight: [256.84, 239.58, 236.72, 282.07, 324.27, 1032.11]
        advanced_mp: [253.61, 238.62, 235.21, 279.47, 318.67, 1060.41]
        advanced_mplight: [251.29, 234.78, 231.76, 273.26, 312.68, 1198.64]
        advanced_colight: [245.73, 232.63, 229.01, 270.45, 310.74, 970.05]

denselight:
  name: DenseLight
  source: >-
    Lin, Zhu, Liu, Liu, Li and Lin, "DenseLight: Efficient Control for Large-scale Traffic Signals with
    Dense Feedback", IJCAI 2023, tables 2, 3 and 5
  protocol: denselight
  metrics: [approach_time]
  own: [denselight]
  whole_lanes: [frap, mplight, colight, timeloss_frap]
  tables:
    approach_time:
      scenarios: [jinan1, jinan2, jinan1-fluctuating, hangzhou1, hangzhou2, ny48, ny196]
      rows:
        fixed_time: [415.63, 351.84, 413.24, 475.44, 393.92, 1070.45, 1506.85]
        max_pressure: [259.87, 229.74, 279.88, 268.37, 336.78, 775.63, 1178.71]
        efficient_mp: [256.00, 224.45, 277.20, 264.25, 315.38, 293.27, 1122.32]
        advanced_mp: [241.43, 225.71, 262.32, 263.49, 309.29, 197.84, 1060.36]
        frap: [273.50, 249.35, 298.99, 287.07, 352.20, 180.04, 1241.54]
        mplight: [278.27, 251.39, 303.36, 297.80, 349.29, 1841.86, 1909.92]
        colight: [252.87, 235.09, 278.59, 276.08, 329.56, 168.12, 988.78]
        advanced_mplight: [239.10, 219.21, 250.36, 255.06, 306.25, 1617.80, 1339.09]
        advanced_colight: [232.16, 217.20, 251.21, 251.44, 303.15, 160.25, 1004.52]
        timeloss_frap: [234.34, 221.90, 249.62, 258.47, 321.06, 896.25, 1143.90]
        denselight: [226.97, 215.82, 239.58, 248.43, 272.27, 156.30, 803.42]
        efficient pressure: [230.31, 217.30, 244.50, 251.03, 334.55, 1556.77, 1106.46]
        queue length: [229.76, 217.30, 247.25, 250.53, 293.42, 162.43, 1026.24]
        time loss: [233.88, 217.07, 257.78, 250.49, 313.18, 161.67, 1049.19]
        step travel time: [230.10, 217.78, 244.47, 253.16, 288.41, 162.91, 1056.36]
        distance gap: [229.60, 216.77, 243.50, 250.38, 276.75, 161.02, 963.21]
        no augmentation: [229.60, 216.77, 243.50, 250.38, 276.75, 161.02, 963.21]
        previous observation: [229.04, 217.08, 242.71, 250.30, 274.53, 160.90, 1052.93]
        position encoding: [228.73, 216.70, 242.29, 249.61, 276.48, 159.59, 954.99]
        previous observation and position: [228.20, 216.31, 240.03, 249.38, 274.16, 159.50, 953.48]
        no communication: [228.20, 216.31, 240.03, 249.38, 274.16, 159.50, 953.48]
        1-hop: [228.17, 216.12, 240.21, 249.17, 288.81, 157.78, 926.85]
        2-hop: [228.23, 216.31, 240.36, 249.10, 284.52, 158.18, 931.62]
        Transformer: [227.79, 216.12, 240.44, 249.14, 274.04, 158.66, 917.25]
        softmax: [227.46, 215.56, 239.47, 248.74, 273.84, 159.83, 846.90]

monitorlight:
  name: MonitorLight
  source: >-
    Fang, Zhang, Wang, Lian and Chen, "MonitorLight: Reinforcement Learning-based Traffic Signal Control
    Using Mixed Pressure Monitoring", CIKM 2022, tables 2 to 5
  protocol: monitorlight
  metrics: [travel_time]
  own: [monitorlight, monitorlight_p, monitorlight_f]
  whole_lanes: [grl, colight, presslight, ipdalight]
  tables:
    travel_time:
      scenarios: [syn1x3, syn2x2, syn3x3, syn4x4, jinan1, hangzhou1]
      rows:
        fixed_time: [384.47, 454.01, 508.87, 565.99, 405.91, 488.51]
        sotl: [247.07, 331.64, 424.66, 474.32, 410.65, 505.53]
        grl: [208.21, 239.13, 431.43, 523.01, 562.91, 598.17]
        colight: [210.01, 312.29, 328.70, 397.07, 327.65, 337.45]
        presslight: [98.74, 123.90, 166.28, 215.32, 285.65, 341.99]
        ipdalight: [88.01, 109.66, 146.92, 184.54, 255.35, 298.99]
        monitorlight: [84.03, 103.56, 136.90, 173.56, 246.21, 292.71]
        monitorlight_p: [87.64, 109.16, 143.44, 183.52, 251.33, 296.79]
        monitorlight_f: [86.70, 103.74, 137.76, 179.23, 246.28, 292.74]
        monitorlight, 0.01: [null, null, null, null, 250.36, 293.21]
        monitorlight, 0.1: [null, null, null, null, 250.67, 293.20]
        monitorlight, 0.7: [84.03, null, 136.90, null, 246.21, 292.71]
        monitorlight, 1.5: [90.87, null, 155.17, null, 247.61, 292.04]
        monitorlight, 3: [110.91, null, 171.95, null, 248.35, 292.29]
    max_waiting_time:
      scenarios: [syn1x3, syn2x2, syn3x3, syn4x4, jinan1, hangzhou1]
      rows:
        presslight: [350, 404, 410, 411, 451, 501]
        ipdalight: [207, 207, 260, 268, 223, 134]
        monitorlight: [207, 202, 248, 259, 96, 57]
        monitorlight_f: [119, 134, 164, 185, 76, 44]
    convergence_episode:
      scenarios: [syn2x2, syn4x4, hangzhou1]
      rows:
        presslight, 5 s: [28, 66, 21]
        presslight, 10 s: [56, 46, 54]
        presslight: [58, 71, 81]
        ipdalight: [12, 26, 7]
        monitorlight: [10, 9, 5]
    jumpstart:
      scenarios: [syn2x2, syn4x4, hangzhou1]
      rows:
        presslight, 5 s: [542.75, 842.84, 626.31]
        presslight, 10 s: [707.62, 1068.62, 770.15]
        presslight: [837.35, 1084.22, 890.19]
        ipdalight: [279.44, 507.38, 356.90]
        monitorlight: [160.48, 254.30, 316.58]
    phase_duration:
      scenarios: [syn2x2, syn4x4, hangzhou1, jinan1, syn1x3, syn3x3]
      rows:
        presslight, 5 s: [5, 5, 5, null, null, null]
        presslight, 10 s: [10, 10, 10, null, null, null]
        presslight: [15, 15, 15, null, null, null]
        ipdalight: [14.96, 13.21, 7.09, null, null, null]
        monitorlight: [10.99, 11.09, 14.35, null, null, null]
        monitorlight, 0.01: [null, null, 14.46, 10.21, null, null]
        monitorlight, 0.1: [null, null, 14.34, 10.09, null, null]
        monitorlight, 0.7: [null, null, 14.35, 8.47, 9.61, 9.25]
        monitorlight, 1.5: [null, null, 14.14, 6.50, 6.51, 6.23]
        monitorlight, 3: [null, null, 13.96, 5.92, 5.53, 5.29]

estf:
  name: E-ST-F
  source: >-
    Zhang, Wan and Lu, "State Encoding for Efficient Traffic Signal Control in High Volume", 2024, tables 3
    and 4
  protocol: estf
  metrics: [travel_time, finished]
  own: [estf]
  whole_lanes: [estf, ippo, colight]
  not_comparable: >-
    Its timing is only partly recovered, its two tables order the flows differently, and its throughputs
    exceed what can finish in an hour.
  tables:
    travel_time:
      scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2]
      rows:
        fixed_time: [412, 445, 499, 558, 542]
        max_pressure: [393, 347, 319, 441, 480]
        mplight: [338, 312, 312, 351, 437]
        attendlight: [332, 300, 301, 335, 446]
        colight: [316, 297, 296, 342, 427]
        estf: [290, 278, 300, 302, 392]
    finished:
      scenarios: [jinan1, jinan2, jinan3, hangzhou1, hangzhou2]
      rows:
        fixed_time: [4431, 3252, 2948, 1165, 3943]
        max_pressure: [4822, 3763, 3431, 2043, 4021]
        mplight: [6005, 5279, 4272, 2896, 5054]
        attendlight: [6006, 5315, 4279, 2900, 4958]
        colight: [6051, 5283, 4374, 2898, 5074]
        estf: [6171, 5404, 4321, 2935, 5308]
