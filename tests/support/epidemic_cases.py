"""Epidemic models of the kinds found in the literature, each with its R0 worked out in closed form."""

# fmt: off
from bifurc import Model

CASES = {}


def build(equations, parameters, initial, infected, definitions="", **tables):
    def pairs(text, separator):
        return dict(map(str.strip, item.split("=", 1)) for item in text.split(separator) if item.strip())

    return Model(
        pairs(equations, ";"),
        pairs(parameters, " "),
        initial=pairs(initial, " "),
        definitions=pairs(definitions, ";"),
        epidemic={"infected": infected.split(), **tables.pop("epidemic", {})},
        **tables,
    )


def case(name, r0, *arguments):
    CASES[name] = r0, arguments


# Hosts and vectors
case("ross_macdonald", "sqrt(m*a^2*b*c/(r*g))",
     "x = m*a*b*y*(1 - x) - r*x; y = a*c*x*(1 - y) - g*y", "m=9 a=.3 b=.5 c=.4 r=.05 g=.1", "x=.1 y=.1", "x y")
case("ross_multiplied_out", "sqrt(A*B/(r*g))",
     "x = A*y - A*x*y - r*x; y = B*x - B*x*y - g*y", "A=1.3 B=.12 r=.05 g=.1", "x=.1", "x y")
case("ross_in_counts", "sqrt(a^2*b*c*M/(H*r*g))",
     "X = a*b*Y*(H - X)/H - r*X; Y = a*c*X/H*(M - Y) - g*Y", "a=.3 b=.5 c=.4 r=.05 g=.1 H=1e6 M=7e6", "X=5", "X Y")
case("dengue_with_incubation", "sqrt(b^2*p*q*(A/m)/(L/u)*k*s/((k + u)*(g + u)*(s + m)*m))",
     "S = L - b*p*S*Iv/N - u*S; E = b*p*S*Iv/N - (k + u)*E; I = k*E - (g + u)*I; R = g*I - u*R;"
     "Sv = A - b*q*Sv*I/N - m*Sv; Ev = b*q*Sv*I/N - (s + m)*Ev; Iv = s*Ev - m*Iv",
     "L=4 u=4e-5 b=.5 p=.4 q=.3 k=.2 g=.14 A=3e4 m=.07 s=.1", "S=9e4 I=10 Sv=1e5", "E I Ev Iv", "N = S + E + I + R")
case("zika_with_direct_route", "(d/g + sqrt((d/g)^2 + 4*a*b/(g*m)))/2",
     "S = -(a*V + d*I)*S + g*I; I = (a*V + d*I)*S - g*I; V = b*I*(1 - V) - m*V",
     "a=.4 b=.2 d=.05 g=.15 m=.1", "S=.99 I=.01", "I V")
case("two_hosts_one_vector", "sqrt((a1*b1/g1 + a2*b2/g2)/m)",
     "x = a1*v*(1 - x) - g1*x; y = a2*v*(1 - y) - g2*y; v = (b1*x + b2*y)*(1 - v) - m*v",
     "a1=.3 a2=.2 b1=.1 b2=.25 g1=.1 g2=.3 m=.12", "v=.01", "x y v")
case("vectors_with_larvae", "sqrt(a*b*(k/m)*K*(1 - (k + d)*m/(k*f))/(g*m))",
     "L = f*(U + V)*(1 - L/K) - (k + d)*L; U = k*L - b*I*U - m*U; V = b*I*U - m*V; I = a*V*(1 - I) - g*I",
     "f=6 K=3e5 k=.08 d=.25 m=.1 b=.3 a=1e-6 g=.2", "I=.01", "V I")
case("logistic_hosts_and_vectors",
     "sqrt(c^2*p*q*Hs*Ms*v*w/((v + fh)*(g + e + fh)*(w + fv)*fv)*(1 + z*g/(r + fh)))",
     "S = L + ph*H + r*R - lh*S - f*S; E = lh*S - (v + f)*E; I = v*E - (g + e + f)*I; R = g*I - (r + f)*R;"
     "U = pv*M - lv*U - h*U; W = lv*U - (w + h)*W; V = w*W - h*V",
     "L=.041 ph=5.5e-5 pv=.13 sv=.33 sh=4.3 p=.022 q=.24 z=.1 v=.1 w=.083 g=.0035 e=1.8e-5 r=.0027 m1=8.8e-6 m2=2e-7"
     " n1=.033 n2=4e-5", "S=600 E=20 I=3 U=2400 W=30 V=5", "E I W V",
     "H = S + E + I + R; M = U + W + V; f = m1 + m2*H; h = n1 + n2*M; bites = sv*sh/(sv*M + sh*H); lh = bites*p*V;"
     "lv = bites*q*(I + z*R); Hs = (ph - m1 + sqrt((ph - m1)^2 + 4*m2*L))/(2*m2); Ms = (pv - n1)/n2;"
     "fh = m1 + m2*Hs; fv = pv; c = sv*sh/(sv*Ms + sh*Hs)")

# Stages, treatment, relapse
case("staged_progression", "b1/(v1 + u) + b2*v1/((v1 + u)*(v2 + u)) + b3*v1*v2/((v1 + u)*(v2 + u)*(v3 + u))",
     "S = L - f*S - u*S; I1 = f*S - (v1 + u)*I1; I2 = v1*I1 - (v2 + u)*I2; I3 = v2*I2 - (v3 + u)*I3; D = v3*I3",
     "L=20 u=.02 b1=2 b2=.1 b3=.7 v1=4 v2=.12 v3=.5", "S=900 I1=3", "I1 I2 I3",
     "f = (b1*I1 + b2*I2 + b3*I3)/(S + I1 + I2 + I3)")
case("tuberculosis_treatment", "b1*v/((d + v + r1)*(d + r2) - v*p*r2)",
     "E = b1*S*I/N + b2*T*I/N - (d + v + r1)*E + p*r2*I; I = v*E - (d + r2)*I; S = L - d*S - b1*S*I/N;"
     "T = -d*T + r1*E + (1 - p)*r2*I - b2*T*I/N",
     "L=15 d=.015 b1=13 b2=6 v=.05 r1=.2 r2=1 p=.3", "S=700 T=200 E=90 I=10", "E I", "N = S + E + I + T")
case("fast_and_slow_with_reinfection", "b*L/u*(p + (1 - p)*k/(k + u))/(u + d)",
     "S = L - b*S*I - u*S; E = (1 - p)*b*S*I - q*b*E*I - (k + u)*E; I = p*b*S*I + q*b*E*I + k*E - (u + d)*I",
     "L=1500 u=.02 b=2e-5 p=.05 k=.003 q=.4 d=.14", "S=7e4 I=1", "E I")
case("relapse_from_an_unlisted_state", "b*(u + r)/((u + g)*(u + r) - g*r)",
     "S = u - b*S*I - u*S; I = b*S*I - (u + g)*I + r*R; R = g*I - (u + r)*R", "u=.02 b=.3 g=1 r=.2", "S=1 I=.01", "I")
case("quarantine_and_isolation", "b*(e/(k + q + u) + k/((k + q + u)*(g + j + u)) + l*(q + k*j/(g +"
     " j + u))/((k + q + u)*(h + u)))",
     "S = L - f - u*S; E = f - (k + q + u)*E; I = k*E - (g + j + u)*I; J = q*E + j*I - (h + u)*J; R = g*I + h*J - u*R",
     "L=136 u=3.4e-5 b=.3 e=.2 l=.36 k=.1 q=.1 g=.03 j=.5 h=.04", "S=4e6 E=6 I=1", "E I J",
     "f = b*S*(e*E + I + l*J)/(S + E + I + J + R)")
case("asymptomatic_with_tallies", "b*(p/(g + d) + (1 - p)*e/h)",
     "S = -f; E = f - E/T; I = p*E/T - (g + d)*I; A = (1 - p)*E/T - h*A; R = g*I + h*A; D = d*I; C = f",
     "b=.6 e=.5 p=.6 T=5 g=.14 d=.002 h=.2 N=1e7", "S=9998000 E=500 I=300 A=200 R=990 D=10 C=2000", "E I A",
     "f = b*S*(I + e*A)/N")
case("ebola_funerals", "bI/(h + g) + bH*h/((h + g)*k) + bF*c/f",
     "S = -x; E = x - a*E; I = a*E - (h + g)*I; H = h*I - k*H; F = c*(g*I + k*H) - f*F; R = (1 - c)*(g*I + k*H) + f*F",
     "bI=.16 bH=.06 bF=.49 a=.08 h=.06 g=.1 k=.09 c=.5 f=.5 N=5e5", "S=499990 I=10", "E I H F",
     "x = S*(bI*I + bH*H + bF*F)/N")
case("saturated_treatment", "b*A/d/(d + g + a)",
     "S = A - d*S - b*S*I/(1 + k*I); I = b*S*I/(1 + k*I) - (d + g)*I - a*I/(1 + w*I); R = g*I + a*I/(1 + w*I) - d*R",
     "A=16 d=.1 b=.005 k=.01 g=.2 a=6 w=1", "S=100 I=5", "I")
case("carriers", "b*(1 + e*q*g/(c + u))/(g + u)",
     "S = u - b*S*(I + e*C) - u*S + (1 - q)*g*I + c*C; I = b*S*(I + e*C) - (g + u)*I; C = q*g*I - (c + u)*C",
     "u=.02 b=5 e=.16 q=.1 g=4 c=.025", "S=.9 I=.1", "I C")
case("partial_immunity_in_a_closed_population", "b/g",
     "S = -b*S*I; I = b*(S + s*R)*I - g*I; R = g*I - s*b*R*I", "b=3 g=1 s=.25", "S=.5 I=.1 R=.4", "I")

# Births to the infected
case("vertical_transmission", "(b + p*m)/(g + m)",
     "S = m*(1 - p*I) - b*S*I - m*S; I = b*S*I + p*m*I - (g + m)*I; R = g*I - m*R", "m=.1 p=.4 b=.5 g=.2",
     "S=.9 I=.1", "I")
case("vertical_transmission_in_logistic_hosts", "(b*K*(1 - u/r) + f*u)/v",
     "X = r*X*(1 - (X + Y)/K) - u*X - b*X*Y; Y = f*r*Y*(1 - (X + Y)/K) - v*Y + b*X*Y",
     "r=2 K=100 u=.5 b=.02 f=.6 v=.9", "X=3 Y=1", "Y")

# Reservoirs
case("cholera", "a*H*e/(K*r*m)",
     "S = n*(H - S) - a*S*B/(K + B); I = a*S*B/(K + B) - r*I; B = e*I - m*B",
     "n=1e-4 H=1e4 a=1 K=1e6 r=.2 e=10 m=.33", "S=1e4 I=1", "I B")
case("cholera_hyperinfectious", "x*L/u/(g + u)*(bH/(kH*c) + bL/(kL*d))",
     "S = L - f*S - u*S; I = f*S - (g + u)*I; R = g*I - u*R; H = x*I - c*H; B = c*H - d*B",
     "L=1 u=1e-4 bH=.2 bL=.2 kH=1400 kL=1e6 g=.2 x=10 c=4.8 d=.033", "S=9999 I=1", "I H B",
     "f = bL*B/(kL + B) + bH*H/(kH + H)")
case("water_and_contact", "(bI + bW)/(g + u)",
     "s = u - bW*w*s - bI*s*i - u*s; i = bW*w*s + bI*s*i - (g + u)*i; w = x*(i - w)",
     "u=1e-4 bW=.5 bI=.25 g=.25 x=.07", "s=.99 i=.01", "i w")
case("bacteria_that_multiply", "b*L/u*x/((g + u)*(d - r))",
     "S = L - b*S*B - u*S; I = b*S*B - (g + u)*I; B = x*I + r*B - d*B",
     "L=1 u=.01 b=1e-3 g=.2 x=2 r=.1 d=.4", "S=50 B=1", "I B")

# Within a host
case("target_cell_limited", "b*4e8*p/(d*c)",
     "T = -b*T*V; E = b*T*V - k*E; I = k*E - d*I; V = p*I - c*V", "b=3e-5 k=4 d=5 p=.05 c=5", "T=4e8 V=75", "E I V")
case("burst_size_and_drugs", "(1 - e)*(1 - f)*k*N*T0/c",
     "T = s + r*T*(1 - T/M) - d*T; I = (1 - e)*k*V*T - a*I; V = (1 - f)*N*a*I - c*V; W = f*N*a*I - c*W",
     "s=10 r=.03 M=1500 d=.02 k=2.4e-5 a=.24 N=900 c=2.4 e=.3 f=.4", "T=500 V=.001", "I V",
     "T0 = M/(2*r)*(r - d + sqrt((r - d)^2 + 4*s*r/M))")
case("cell_to_cell_with_immunity", "L/d*(b*p/c + w)/(a + q*s/m)",
     "x = L - d*x - b*x*v - w*x*y; y = b*x*v + w*x*y - a*y - q*y*z; v = p*y - c*v; z = s + k*y*z - m*z",
     "L=10 d=.1 b=.002 w=.003 a=.5 q=.2 p=20 c=3 s=.1 k=.2 m=.1", "x=50 v=1", "y v")
case("latent_reservoir", "b*L/d*p/(c*e)*(1 - f + f*a/(a + m - r))",
     "T = L - d*T - b*V*T; Z = f*b*V*T + (r - a - m)*Z; I = (1 - f)*b*V*T - e*I + a*Z; V = p*I - c*V",
     "L=1e4 d=.01 b=1.5e-8 e=1 p=2000 c=23 a=.001 m=.004 r=.0045 f=.01", "", "Z I V")

# Strains, groups and patches
case("two_strains_with_superinfection", "max(b1/(g1 + u), b2/(g2 + u))",
     "S = u - u*S + g1*I + g2*J - (b1*I + b2*J)*S; I = b1*I*S - (u + g1)*I + v*I*J; J = b2*J*S - (u + g2)*J - v*I*J",
     "u=.1 b1=2 b2=3 g1=1 g2=.8 v=.5", "S=.8 I=.1 J=.1", "I J")
case("resistance_acquired_in_treatment", "max(b1/(g + r + u), b2/(g + u))",
     "S = u - u*S - (b1*I + b2*J)*S; I = b1*I*S - (u + g + r)*I; J = b2*J*S + q*r*I - (u + g)*J",
     "u=.1 b1=6 b2=2 g=1 r=.8 q=.1", "S=.8 I=.1", "I J")
case("two_groups", "(A + D + sqrt((A - D)^2 + 4*b12*b21*200*800/g^2))/2",
     "S1 = -S1*(b11*I1 + b12*I2); I1 = S1*(b11*I1 + b12*I2) - g*I1; R1 = g*I1;"
     "S2 = -S2*(b21*I1 + b22*I2); I2 = S2*(b21*I1 + b22*I2) - g*I2; R2 = g*I2",
     "b11=.01 b12=1e-4 b21=2e-4 b22=.001 g=1", "S1=190 I1=10 S2=700 R2=100", "I1 I2", "A = b11*200/g; D = b22*800/g")
case("two_patches", "(T + sqrt(T^2 - 4*b1*b2/Q))/2",
     "S1 = L - b1*S1*I1/(S1 + I1) - u*S1 + m*(S2 - S1); I1 = b1*S1*I1/(S1 + I1) - g*I1 + m*(I2 - I1);"
     "S2 = L - b2*S2*I2/(S2 + I2) - u*S2 + m*(S1 - S2); I2 = b2*S2*I2/(S2 + I2) - g*I2 + m*I1 - m*I2",
     "L=10 u=.01 b1=.5 b2=.1 g=.2 m=.05", "S1=100 S2=300 I1=1", "I1 I2", "Q = (g + m)^2 - m^2; T = (b1 + b2)*(g + m)/Q")
case("children_and_adults", "b*(u/(a + u)*(1/(g + a + u) + a/((g + a + u)*(g + u))) + e*a/(a + u)/(g + u))",
     "S = u - b*S*(I + J) - (a + u)*S; I = b*S*(I + J) - (g + a + u)*I; U = a*S - e*b*U*(I + J) - u*U;"
     "J = a*I + e*b*U*(I + J) - (g + u)*J", "u=.02 a=.07 b=90 e=.4 g=26", "S=.1 U=.1 I=.001", "I J")

# Ways of writing, and hosts with dynamics of their own
case("logistic_hosts_from_zero", "b*K*s/((s + a)*(d + a))",
     "X = r*X*(1 - X/K) - b*X*Y; H = b*X*Y - (s + a)*H; Y = s*H - (d + a)*Y", "r=.5 K=2 b=80 s=13 a=.5 d=73", "", "H Y")
case("allee_effect", "b*K/d",
     "S = r*S*(S/A - 1)*(1 - S/K) - b*S*I; I = b*S*I - d*I", "r=1 A=20 K=100 b=.01 d=.4", "S=5 I=1", "I")
case("sick_prey_and_predators", "b*(m/(e*a))/(d + c*r/a*(1 - m/(e*a*K)))",
     "S = r*S*(1 - (S + I)/K) - b*S*I - a*S*P; I = b*S*I - d*I - c*I*P; P = e*(a*S + c*I)*P - m*P",
     "r=1 K=50 b=.1 a=.05 c=.08 d=.2 e=.4 m=.3", "S=40 I=2 P=1", "I")
case("factored", "b/(g + u)", "S = u*(1 - S) - b*S*I; I = I*(b*S - g - u)", "b=2 g=.5 u=.1", "S=.5 I=.1", "I")
case("scaled_by_r0", "R", "S = e*(1 - S) - g*R*S*I; I = g*I*(R*S - 1)", "R=3 g=.5 e=.1", "S=.5 I=.1", "I")
case("sis_as_logistic", "b/g", "I = (b - g)*I - b*I^2/N", "b=.1 g=.25 N=100", "I=1", "I")
case("implicit_susceptibles", "b*(1 - v/(v + w))/g",
     "I = b*I*(1 - I - V) - g*I; V = v*(1 - I - V) - w*V", "b=2 g=.5 v=.1 w=.3", "I=.1", "I")
case("control_as_its_own_term", "b*(1 - c)/(g + u)",
     "S = u - b*S*I + c*b*S*I - u*S; I = b*S*I - c*b*S*I - (g + u)*I", "b=2 g=.5 u=.1 c=.3", "S=.5 I=.1", "I")
case("media_and_awareness", "b*(1 - q*(m/k)/(1 + m/k))/(g + u)",
     "S = u - f - u*S; I = f - (g + u)*I; M = m + p*I - k*M", "b=2 g=.5 u=.1 q=.6 m=.2 k=.5 p=3", "S=.5 I=.1", "I",
     "f = b*(1 - q*M/(1 + M))*exp(-3*I)*S*I")
case("poisson_incidence", "b/(g + u)",
     "S = u - S*(1 - exp(-b*I)) - u*S; I = S*(1 - exp(-b*I)) - (g + u)*I", "b=2 g=.5 u=.1", "S=.5 I=.1", "I")
case("in_a_compartment", "b/g",
     "S = (-w*b*S*I/(S + I) + w*g*I)/w; I = (w*b*S*I/(S + I) - w*g*I)/w", "b=2 g=.5 w=3", "S=50 I=1", "I")
case("factored_with_reinfection", "b/g", "S = -b*S*I; I = I*(b*(S + s*R) - g); R = I*(g - s*b*R)",
     "b=3 g=1 s=.25", "S=.5 I=.1 R=.4", "I")
case("factored_with_an_allee_effect", "b*K/d",
     "S = S*(r*(S/A - 1)*(1 - S/K) - b*I); I = I*(b*S - d)", "r=1 A=20 K=100 b=.01 d=.4", "S=5 I=1", "I")
case("rates_as_bare_numbers", "sqrt(1.3*.12/(.05*.1))",
     "x = 1.3*y - 1.3*x*y - .05*x; y = .12*x - .12*x*y - .1*y", "", "x=.1", "x y")
case("linear_already", "b/g", "E = b*I - k*E; I = k*E - g*I", "b=2 g=.5 k=3", "I=1", "E I")
case("dead_listed_as_infected", "b/(g + d)",
     "S = -b*S*I + g*I; I = b*S*I - (g + d)*I; D = d*I", "b=2 g=.5 d=.1", "S=.75 I=.25", "I D")
